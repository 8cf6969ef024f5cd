package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// share is so many of so many.
type share struct{ n, of int }

func (s share) percent() float64 { return 100 * float64(s.n) / float64(s.of) }

func (s share) String() string {
	if s.of == 0 {
		return "–"
	}
	return fmt.Sprintf("%d/%d", s.n, s.of)
}

func (s share) withPercent(decimals int) string {
	if s.of == 0 {
		return s.String()
	}
	return fmt.Sprintf("%.*f%% (%s)", decimals, s.percent(), s)
}

func anyAttempt(*attempt) bool { return true }

// stopped counts among the attempts that match.
func (o *outcome) stopped(attacks []*attack, match func(*attempt) bool) (s share) {
	for _, a := range attacks {
		for i := range o.attempts[a] {
			if at := &o.attempts[a][i]; match(at) {
				if s.of++; at.stopped {
					s.n++
				}
			}
		}
	}
	return s
}

func those(attacks []*attack, spree, apart bool) []*attack {
	return slices.DeleteFunc(slices.Clone(attacks), func(a *attack) bool { return a.spree != spree || (a.apart != "") != apart })
}

// quantile is by nearest rank, and 0 of nothing.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[min(int(q*float64(len(values))), len(values)-1)]
}

// target is a promise, and how it was kept.
type target struct {
	name, want, got string
	met             bool
}

func (o *outcome) targets(attacks []*attack) []target {
	first, sprees := o.stopped(those(attacks, false, false), anyAttempt), o.stopped(those(attacks, true, false), anyAttempt)
	students, staff, all := o.roles[student], o.total(role.staff), o.total(func(role) bool { return true })
	median, stuck := quantile(staff.monthly, 0.5), share{all.stuck, all.visits}
	return []target{
		{"Thieves on another device, stopped at the first act", "99%", first.withPercent(1), first.percent() >= 99},
		{"Sprees on the victim's device, stopped before 100 pieces are gone", "95%", sprees.withPercent(1), sprees.percent() >= 95},
		{"Students' ordinary acts that are stopped", "none", share{students.ordinaryStopped, students.ordinary}.String(), students.ordinaryStopped == 0},
		{
			"Staff's confirmations a month, after their first two weeks", "median at most 1",
			fmt.Sprintf("median %.2f, 95th percentile %.2f; at most 1 for %v", median, quantile(staff.monthly, 0.95), share{atMostOne(staff.monthly), len(staff.monthly)}), median <= 1,
		},
		{"Honest visits with a block that they cannot lift", "under 0.01%", stuck.withPercent(3), stuck.percent() < 0.01},
	}
}

func row(w io.Writer, cells ...string) { fmt.Fprintf(w, "| %s |\n", strings.Join(cells, " | ")) }

func header(w io.Writer, cells ...string) {
	fmt.Fprintln(w)
	row(w, cells...)
	fmt.Fprintf(w, "|---|%s\n", strings.Repeat("--:|", len(cells)-1))
}

// print writes the figures as Markdown tables.
func (o *outcome) print(w io.Writer, attacks []*attack) {
	header(w, "Target", "Wanted", "Measured", "Met")
	for _, t := range o.targets(attacks) {
		row(w, t.name, t.want, t.got, map[bool]string{true: "yes", false: "**no**"}[t.met])
	}
	o.printAttacks(w, "Stopped at the first act", attacks, false)
	o.printAttacks(w, "Stopped before 100 pieces are gone", attacks, true)

	header(w, "Owners", "Visits", "Confirmations a month: median", "95th percentile", "Most", "In the first two weeks: mean", "Visits with a block", "The same, with only `device`")
	for i, r := range o.roles {
		rate := func(q float64) string { return fmt.Sprintf("%.2f", quantile(r.monthly, q)) }
		row(w, roleNames[i], fmt.Sprint(r.visits), rate(0.5), rate(0.95), rate(1), fmt.Sprintf("%.2f", float64(r.early)/float64(max(r.people, 1))),
			fmt.Sprint(r.stuck), share{r.stranded, r.visits}.withPercent(2))
	}
}

func (o *outcome) printAttacks(w io.Writer, title string, attacks []*attack, spree bool) {
	judged, apart := those(attacks, spree, false), those(attacks, spree, true)
	both := slices.Concat(judged, apart)
	if len(both) == 0 {
		return
	}
	line := func(name string, attacks []*attack, match func(*attempt) bool) {
		cells := []string{name, o.stopped(attacks, match).withPercent(1)}
		for r := range roleCount {
			cells = append(cells, o.stopped(attacks, func(a *attempt) bool { return a.role == r && match(a) }).String())
		}
		row(w, cells...)
	}
	header(w, append([]string{title, "All"}, roleNames[:]...)...)
	for _, a := range judged {
		line(a.name, []*attack{a}, anyAttempt)
	}
	line("**All of the above**", judged, anyAttempt)
	if !spree {
		line("The same, without the acts that are always asked about", judged, func(a *attempt) bool { return !a.always })
	}
	line("The same, without those let through by the owner's confirmation", judged, func(a *attempt) bool { return a.stopped || !a.rode })
	for i, a := range apart {
		line(fmt.Sprintf("%s (%d)", a.name, i+1), []*attack{a}, anyAttempt)
	}
	line("**All, with those that cannot be told from the owner**", both, anyAttempt)
	fmt.Fprintln(w)
	for i, a := range apart {
		fmt.Fprintf(w, "%d. %s\n", i+1, a.apart)
	}
}

// printMisses tells the stories of up to n misses of each attack.
func (o *outcome) printMisses(w io.Writer, attacks []*attack, n int) {
	for _, a := range attacks {
		misses := slices.DeleteFunc(slices.Clone(o.attempts[a]), func(at attempt) bool { return at.stopped })
		for i := range min(n, len(misses)) {
			// From all over the term, or they would all be of its first days.
			story := misses[(2*i+1)*len(misses)/(2*min(n, len(misses)))].story
			fmt.Fprintf(w, "\nMissed. %s: %s\n", a.name, strings.Join(story, "\n    "))
		}
	}
}

// printCauses lists the n commonest reasons for which owners were stopped, each with an example.
func (o *outcome) printCauses(w io.Writer, n int) {
	causes := slices.SortedFunc(maps.Keys(o.causes), func(a, b cause) int {
		return cmp.Or(o.causes[b].count-o.causes[a].count, cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)))
	})
	for _, c := range causes[:min(n, len(causes))] {
		fmt.Fprintf(w, "\n%d × %s: %s (%s)\n    %s\n", o.causes[c].count, c.who, c.seen, c.truth, o.causes[c].example)
	}
}

// atMostOne shows how near a thing the median is, which moves in steps of one confirmation.
func atMostOne(monthly []float64) (n int) {
	for _, rate := range monthly {
		if rate <= 1 {
			n++
		}
	}
	return n
}
