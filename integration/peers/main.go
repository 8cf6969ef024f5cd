// Command peers times riskgate's engine beside OPA, cedar-go and Casbin on the
// same work, after checking that all four decide it alike.
//
//	go run -C integration/peers .
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// decider answers the i-th request of a workload. Each engine has parsed its
// policies and requests beforehand, so that only deciding is timed.
type decider func(i int) (allowed bool, err error)

type contender struct {
	name    string
	prepare func(workload) (decider, error)
}

var contenders = []contender{{"riskgate", prepareRiskgate}, {"OPA", prepareOPA}, {"cedar-go", prepareCedar}, {"Casbin", prepareCasbin}}

func main() {
	sizeList := flag.String("n", "10,1000,10000", "numbers of policies")
	requests := flag.Int("requests", 1000, "requests in the mix")
	seed := flag.Uint64("seed", 1, "seed of the mix")
	span := flag.Duration("time", time.Second, "time to measure each engine at each size")
	flag.Parse()
	log.SetFlags(0)

	var sizes []int
	for text := range strings.SplitSeq(*sizeList, ",") {
		n, err := strconv.Atoi(text)
		if err != nil || n < 5 || *requests < 1 {
			log.Fatalf("want -n of 5 or more, such as 10,1000, and -requests of 1 or more")
		}
		sizes = append(sizes, n)
	}
	for _, build := range []func(n, requests int, seed uint64) workload{scenario, mixed} {
		for i, n := range sizes {
			w := build(n, *requests, *seed)
			if i == 0 {
				printHeader(os.Stdout, w.name)
			}
			if err := compare(os.Stdout, w, *span); err != nil {
				log.Fatal(err)
			}
		}
	}
}

func printHeader(out io.Writer, title string) {
	fmt.Fprintf(out, "\n%s, time per decision\n\n| N |", title)
	for _, c := range contenders {
		fmt.Fprintf(out, " %s |", c.name)
	}
	fmt.Fprintf(out, " Fastest peer ÷ riskgate | riskgate's allocations | Allowed |\n%s|\n", strings.Repeat("|---", len(contenders)+4))
}

// compare prints one row of the table.
func compare(out io.Writer, w workload, span time.Duration) error {
	deciders, allowed, err := prepareAlike(w)
	if err != nil {
		return err
	}
	// The engines take turns and each keeps its best round, so that a busy
	// moment of the machine counts against none of them.
	const rounds = 5
	best, next := make([]float64, len(deciders)), make([]int, len(deciders))
	for round := range rounds {
		for i, decide := range deciders {
			runtime.GC()
			if ns := measure(decide, &next[i], len(w.requests), span/rounds); round == 0 || ns < best[i] {
				best[i] = ns
			}
		}
	}
	fmt.Fprintf(out, "| %d |", len(w.policies))
	for _, ns := range best {
		fmt.Fprintf(out, " %s |", duration(ns))
	}
	fmt.Fprintf(out, " %.0f× | %d | %d of %d |\n", slices.Min(best[1:])/best[0], allocations(deciders[0], len(w.requests)), allowed, len(w.requests))
	return nil
}

// prepareAlike readies every engine, and fails unless they agree on every request.
func prepareAlike(w workload) (deciders []decider, allowed int, err error) {
	for _, c := range contenders {
		decide, err := c.prepare(w)
		if err != nil {
			return nil, 0, fmt.Errorf("%s: %w", c.name, err)
		}
		deciders = append(deciders, decide)
	}
	for i, r := range w.requests {
		answers := make([]bool, len(deciders))
		for j, decide := range deciders {
			if answers[j], err = decide(i); err != nil {
				return nil, 0, fmt.Errorf("%s on %+v: %w", contenders[j].name, r, err)
			}
			if answers[j] != answers[0] {
				return nil, 0, fmt.Errorf("%s and %s disagree on %+v", contenders[0].name, contenders[j].name, r)
			}
		}
		if answers[0] {
			allowed++
		}
	}
	return deciders, allowed, nil
}

// measure returns the nanoseconds per decision, going round the requests from next.
func measure(decide decider, next *int, requests int, span time.Duration) float64 {
	start, done := time.Now(), 0
	for batch := 1; time.Since(start) < span; batch = min(2*batch, requests) {
		for range batch {
			_, _ = decide(*next) // prepareAlike has checked every answer
			if *next++; *next == requests {
				*next = 0
			}
		}
		done += batch
	}
	return float64(time.Since(start)) / float64(max(1, done))
}

// allocations counts those of one pass over the requests, in the quietest of three.
func allocations(decide decider, requests int) uint64 {
	var counts []uint64
	for range 3 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for i := range requests {
			_, _ = decide(i)
		}
		runtime.ReadMemStats(&after)
		counts = append(counts, after.Mallocs-before.Mallocs)
	}
	return slices.Min(counts)
}

func duration(ns float64) string {
	switch {
	case ns < 1e3:
		return fmt.Sprintf("%.0f ns", ns)
	case ns < 1e6:
		return fmt.Sprintf("%.1f µs", ns/1e3)
	}
	return fmt.Sprintf("%.1f ms", ns/1e6)
}
