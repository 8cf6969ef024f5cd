// Command simulation plays a simulated university term against the risk service,
// and prints how many attacks it stops and how many honest sessions it troubles,
// beside a login-only model. The people, their habits and the mix of attacks are
// all made up: see people.go and attacks.go.
//
// Seed 1 is the one for tuning. Figures are reported on others.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
)

func main() {
	var s setup
	seeds := flag.String("seeds", "2,3,4", "seeds to run, one term each")
	flag.IntVar(&s.users, "users", 2000, "people")
	flag.IntVar(&s.days, "days", 98, "length of the term")
	flag.IntVar(&s.attacksPerDay, "attacks", 4, "attacks of each kind a day")
	flag.BoolVar(&s.geo, "geo", true, "give the service location files")
	flag.Parse()
	log.SetFlags(0)
	if s.users < 100 || s.days < 1 || s.attacksPerDay < 1 {
		log.Fatal("allowed: at least 100 users, 1 day and 1 attack")
	}

	var total tally
	for text := range strings.SplitSeq(*seeds, ",") {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			log.Fatalf("-seeds: found %q; allowed: whole numbers with commas between", text)
		}
		out, err := simulate(s, seed)
		if err != nil {
			log.Fatal(err)
		}
		total.add(out)
	}
	fmt.Printf("Simulated: %d users, %d days, seeds %s, location files %t.\n\n", s.users, s.days, *seeds, s.geo)
	total.print(os.Stdout)
}

// row counts cases, and those that each model flagged.
type row struct{ cases, riskgate, loginModel int }

func (r *row) add(other row) {
	r.cases, r.riskgate, r.loginModel = r.cases+other.cases, r.riskgate+other.riskgate, r.loginModel+other.loginModel
}

func (r row) share() float64 { return float64(r.riskgate) / float64(r.cases) }

// tally sums runs.
type tally struct {
	honest       row
	medium       int
	kinds        []row
	inScope, all row
}

// add gives the login model, for each run, the lowest threshold at which it
// flags no more honest sessions than riskgate did.
func (t *tally) add(out *outcome) {
	scores := slices.Sorted(slices.Values(out.honest))
	threshold := max(scores[max(len(scores)-1-out.high, 0)], 0)
	flagged := len(slices.DeleteFunc(scores, func(score float64) bool { return score <= threshold }))
	t.honest.add(row{out.sessions, out.high, flagged})
	t.medium += out.medium
	if t.kinds == nil {
		t.kinds = make([]row, len(attacks))
	}
	for kind, attempts := range out.attacks {
		for _, a := range attempts {
			r := row{cases: 1}
			if a.stopped {
				r.riskgate = 1
			}
			if a.loginScore > threshold {
				r.loginModel = 1
			}
			t.kinds[kind].add(r)
			t.all.add(r)
			if !attacks[kind].beyond {
				t.inScope.add(r)
			}
		}
	}
}

func (t *tally) print(w io.Writer) {
	line := func(name string, r row, decimals int) {
		fmt.Fprintf(w, "| %s | %d | %.*f%% | %.*f%% |\n", name, r.cases, decimals, 100*r.share(), decimals, 100*float64(r.loginModel)/float64(r.cases))
	}
	kinds := func(beyond bool) {
		for kind, r := range t.kinds {
			if attacks[kind].beyond == beyond {
				line(attacks[kind].name, r, 1)
			}
		}
	}
	fmt.Fprint(w, "| Stopped before the tenth harmful action | Cases | riskgate | Freeman et al. |\n|---|--:|--:|--:|\n")
	kinds(false)
	line("**All of the above**", t.inScope, 1)
	kinds(true)
	line("**All, with these two**", t.all, 1)
	line("**Honest sessions that ever reach High**", t.honest, 3)
	fmt.Fprintf(w, "\n%.1f%% of honest sessions reach Medium and no higher.\n", 100*float64(t.medium)/float64(t.honest.cases))
}
