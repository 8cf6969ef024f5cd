package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os/user"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgate/riskgate/internal/gateway/confirm"
)

func init() { register(newPass) }

// PassPath is where Caddy's admin API takes a PassOrder.
const PassPath = "/riskgate/pass"

// PassOrder is the body of that call.
type PassOrder struct {
	User string `json:"user"`
	// Seconds is how long the pass can be used.
	Seconds   int32  `json:"seconds,omitempty"`
	Reference string `json:"reference,omitempty"`
	By        string `json:"by,omitempty"`
}

func newPass(host Host) *cobra.Command {
	var (
		config  ConfigRef
		order   PassOrder
		address string
		life    time.Duration
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "pass USER",
		Short: "Make a pass with which a person can confirm once",
		Long: `Makes a pass, through the admin API of a running Caddy. It works once, and replaces the person's earlier one.

Make sure who is asking before you give it out: whoever has the password and the pass is confirmed.`,
		Example: "  caddy riskgate pass teacher1 --reference 92a9190f42dbd367",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if life < time.Second || life > confirm.MaxPassLife {
				return fmt.Errorf("--for: found %v; allowed: 1s to %v", life, confirm.MaxPassLife)
			}
			order.User, order.Seconds = args[0], int32(life.Seconds())
			if me, err := user.Current(); err == nil {
				order.By = me.Username
			}
			body, err := json.Marshal(order)
			if err != nil {
				return err
			}
			uri := PassPath + "?" + url.Values{"gateway": {config.Gateway}}.Encode()
			resp, err := host.Admin(address, config, http.MethodPost, uri, bytes.NewReader(body))
			if err != nil {
				return err
			}
			defer resp.Body.Close()
			var issued confirm.IssuedPass
			if err := json.NewDecoder(resp.Body).Decode(&issued); err != nil {
				return fmt.Errorf("reading Caddy's reply: %w", err)
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), issued)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n\n%s can use it once, until %s, under \"Use a pass from the help desk\".\n",
				issued.Code, printable(issued.User), issued.Until.Local().Format("15:04 MST"))
			return err
		},
	}
	config.addFlags(cmd)
	cmd.Flags().StringVar(&address, "address", "", "address of Caddy's admin API, if not the config's or the default")
	cmd.Flags().DurationVar(&life, "for", confirm.DefaultPassLife, "how long it can be used")
	cmd.Flags().StringVar(&order.Reference, "reference", "", "the reference on the person's page; the pass then works only in that session")
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	return cmd
}
