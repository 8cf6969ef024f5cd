package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/topdown"
)

func TestAllDecideAlike(t *testing.T) {
	for _, w := range []workload{scenario(10, 500, 1), scenario(100, 500, 2), mixed(10, 500, 1), mixed(100, 500, 2)} {
		_, allowed, err := prepareAlike(w)
		if err != nil || allowed < 100 || allowed > 400 {
			t.Errorf("%s: %d of 500 allowed, %v", w.name, allowed, err)
		}
	}
}

func TestDisagreementIsCaught(t *testing.T) {
	for kind := range 5 {
		w := mixed(5, 500, 1)
		w.policies[kind].cedar = "false"
		if _, _, err := prepareAlike(w); err == nil || !strings.Contains(err.Error(), "riskgate and cedar-go disagree") {
			t.Errorf("without policy %d: got %v", kind, err)
		}
	}
}

func TestOPAUsesItsRuleIndex(t *testing.T) {
	trace := topdown.NewBufferTracer()
	decide, err := prepareOPAWith(scenario(200, 20, 1), rego.EvalQueryTracer(trace))
	if err != nil {
		t.Fatal(err)
	}
	entered := 0
	for i := range 20 {
		if _, err := decide(i); err != nil {
			t.Fatal(err)
		}
	}
	for _, event := range *trace {
		if event.Op == topdown.EnterOp && event.HasRule() {
			entered++
		}
	}
	if entered == 0 || entered > 20*4 {
		t.Errorf("OPA entered %d rules for 20 requests", entered)
	}
}

// BenchmarkRiskgate is for profiling the engine on the workloads.
func BenchmarkRiskgate(b *testing.B) {
	for name, build := range map[string]func(n, requests int, seed uint64) workload{"scenario": scenario, "mixed": mixed} {
		for _, n := range []int{10, 10_000} {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				decide, err := prepareRiskgate(build(n, 1000, 1))
				for i := 0; err == nil && b.Loop(); i++ {
					_, err = decide(i % 1000)
				}
				if err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}
