// Command opaserver answers Caddy's forward_auth with OPA, for the gateway's load
// benchmark. OPA's own REST API answers 200 to a denial too, so forward_auth can't
// use it. This does less than that API: no routing, no JSON, no decision log.
//
//	opaserver ADDRESS POLICY.rego
//
// A request's query parameters are the input of data.gateway.decision.
package main

import (
	"context"
	"log"
	"net/http"
	"os"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/metrics"
	"github.com/open-policy-agent/opa/v1/rego"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: opaserver ADDRESS POLICY.rego")
	}
	query, err := rego.New(rego.Query("data.gateway.decision"), rego.Load(os.Args[2:], nil)).PrepareForEval(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	// It ends with the benchmark that holds its standard input.
	go func() {
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(0)
	}()
	log.Fatal(http.ListenAndServe(os.Args[1], http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		input := ast.NewObject()
		for name, values := range r.URL.Query() {
			input.Insert(ast.StringTerm(name), ast.StringTerm(values[0]))
		}
		switch results, err := query.Eval(r.Context(), rego.EvalParsedInput(input), rego.EvalMetrics(metrics.NoOp())); {
		case err != nil:
			http.Error(w, err.Error(), http.StatusInternalServerError)
		case !results.Allowed():
			w.WriteHeader(http.StatusForbidden)
		}
	})))
}
