package engine_test

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/testenv"
)

// corpusCase is a question that Py-ABAC 0.4.1 answered, or raised an exception on.
type corpusCase struct {
	Name      string
	Algorithm engine.Algorithm
	Policies  []json.RawMessage
	Request   json.RawMessage
	Want      string
	Raises    string
}

func readCorpus(t *testing.T, path string) []corpusCase {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var cases []corpusCase
	for line := range bytes.Lines(data) {
		var c corpusCase
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		cases = append(cases, c)
	}
	if len(cases) == 0 {
		t.Fatalf("%s has no cases", path)
	}
	return cases
}

// answer gives the case's outcome in the corpus's words, with "raises" for an evaluation error.
func (c *corpusCase) answer(t *testing.T) (string, error) {
	var policies []engine.Policy
	for _, raw := range c.Policies {
		p, err := engine.ParsePolicy(raw)
		if err != nil {
			return "invalid_policy", err
		}
		policies = append(policies, rewritten(t, p))
	}
	set, err := engine.Compile(policies, c.Algorithm)
	if err != nil {
		return "invalid_policy", err
	}
	request, err := engine.ParseRequest(c.Request)
	if err == nil {
		request, err = engine.ParseRequest(request.AppendJSON(nil))
	}
	if err != nil {
		return "invalid_request", err
	}
	d := set.Decide(&request)
	if x := set.Explain(&request); x.Decision != d.Effect() {
		t.Errorf("%s: explained as %s, decided as %s", c.Name, x.Decision, d.Effect())
	}
	if d.Err() != nil && !d.Allowed() {
		return "raises", d.Err()
	}
	return string(d.Effect()), nil
}

// rewritten returns the policy as read back from its own JSON, so that the corpus checks writing too.
func rewritten(t *testing.T, p engine.Policy) engine.Policy {
	t.Helper()
	data, err := json.Marshal(p)
	if err == nil {
		p, err = engine.ParsePolicy(data)
	}
	if err != nil {
		t.Fatalf("%s does not read back: %v", data, err)
	}
	return p
}

func checkCorpus(t *testing.T, path string) {
	for _, c := range readCorpus(t, path) {
		if c.Raises != "" {
			c.Want = "raises"
		}
		if got, err := c.answer(t); got != c.Want {
			t.Errorf("%s: got %s (%v), want %s\n%s\n%s", c.Name, got, err, c.Want, c.Policies, c.Request)
		}
	}
}

func TestDecidesAsPyABAC(t *testing.T) {
	for _, name := range []string{"suite", "generated", "raises"} {
		t.Run(name, func(t *testing.T) { checkCorpus(t, testenv.Shared(t, "pyabac/"+name+".jsonl")) })
	}
}
