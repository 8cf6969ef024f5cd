package words

import (
	"testing"

	"github.com/riskgate/riskgate/internal/audit"
)

func TestStepsInWords(t *testing.T) {
	for want, r := range map[string]audit.Record{
		"Began to confirm from another device":         {Confirmation: audit.Begun, Method: "device"},
		"Confirmed with a passkey":                     {Confirmation: audit.Passed, Method: "passkey"},
		"Failed to confirm with a code sent by e-mail": {Confirmation: audit.Failed, Method: "mail", Decision: audit.Deny, Enforced: true},
		`Confirmed with "sms\n"`:                       {Confirmation: audit.Passed, Method: "sms\n"},
		"Is no longer confirmed":                       {Confirmation: audit.Ended, Method: "mail"},
		"Was issued a pass":                            {Confirmation: audit.Issued, Method: "pass"},
	} {
		if got := OfRecord(&r); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
