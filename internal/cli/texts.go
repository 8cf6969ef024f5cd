package cli

import (
	"github.com/spf13/cobra"

	"github.com/riskgate/riskgate/internal/gateway/page"
)

func init() { register(newTexts) }

func newTexts(Host) *cobra.Command {
	return &cobra.Command{
		Use:     "texts [LANGUAGE]",
		Short:   "Print the texts of the gateway's pages, to reword or translate",
		Example: "  caddy riskgate texts > /etc/riskgate/texts/nl.json",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			catalogue, err := page.Source(append(args, "en")[0])
			if err == nil {
				_, err = cmd.OutOrStdout().Write(catalogue)
			}
			return err
		},
	}
}
