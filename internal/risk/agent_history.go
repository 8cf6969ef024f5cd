package risk

import (
	"fmt"
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

// The history agent puts unlike things on one scale, which the model reads.
const (
	notable  = 0.35 // harmless from the owner, and High from a stranger
	worrying = 0.55 // Medium from anyone
	alarming = 0.7  // High unless the device is the person's own
)

// Half-lives, and the counts that make a spree.
const (
	burstHalfLife    = 2 * time.Minute
	steadyHalfLife   = 15 * time.Minute
	exportHalfLife   = 10 * time.Minute
	downloadHalfLife = 5 * time.Minute
	denialHalfLife   = 10 * time.Minute
	habitHalfLife    = 60 * day

	// A burst of deletes is a spree at twice the person's habit, within these bounds.
	minBurst, maxBurst = 7.5, 20
	// newcomerBurst is the least for someone whose habits are not known yet.
	newcomerBurst = 12
	newcomerFor   = 14 * day
	steadySpree   = 25
	exportSpree   = 15

	// Someone on their own network has more likely forgotten the password.
	manyGuesses, manyGuessesAtHome = 6.5, 9.5
)

// activity is what a person's own devices, or all others, have lately done.
type activity struct {
	// Deletes and exports are each counted twice, fading at different rates.
	burst, steady, exportBurst, exports counter
	downloads, denials                  counter
}

func (sc *scene) activity() *activity {
	if _, established := sc.established(); sc.familiar() || !established && sc.alarm == nil {
		return &sc.own
	}
	return &sc.other
}

func (sc *scene) burstLimit() float64 {
	if !sc.familiar() {
		return sc.leastBurst() // the habit is the owner's
	}
	habit := sc.habit.read(sc.now, habitHalfLife)
	if sc.today.at.day() != sc.now.day() {
		habit = max(habit, sc.today.read(sc.now, habitHalfLife))
	}
	return min(max(2*habit, sc.leastBurst()), maxBurst)
}

func (sc *scene) leastBurst() float64 {
	first, ok := sc.established()
	if age := sc.now.since(first); !ok || age < firstDay || age < newcomerFor && sc.familiar() {
		return newcomerBurst
	}
	return minBurst
}

// count adds an event to the client's activity.
func (sc *scene) count(e *riskclient.Event) {
	a := sc.activity()
	// A count that reaches its limit jumps to a ceiling. The block then lasts a
	// few minutes however narrowly it began, and no longer however often it is retried.
	latch := func(c *counter, halfLife time.Duration, limit, ceiling float64) (below bool) {
		before := c.read(sc.now, halfLife)
		if c.add(sc.now, halfLife, 1, ceiling) >= limit && before < limit {
			c.count = ceiling
		}
		return c.count < limit
	}
	switch {
	case e.Kind == riskclient.Delete:
		limit := sc.burstLimit()
		a.steady.add(sc.now, steadyHalfLife, 1, 1.5*steadySpree)
		if latch(&a.burst, burstHalfLife, limit, 6*limit) && sc.owner() && a.burst.count < 0.9*limit {
			sc.learnHabit(a.burst.count)
		}
	case e.Kind == riskclient.Export:
		latch(&a.exportBurst, burstHalfLife, sc.leastBurst(), 6*sc.leastBurst())
		latch(&a.exports, exportHalfLife, exportSpree, 1.5*exportSpree)
	case e.Kind == riskclient.Denied && sc.alarm == nil: // under an alarm, a denial is its effect
		a.denials.add(sc.now, denialHalfLife, 1, 60)
	case e.Download:
		a.downloads.add(sc.now, downloadHalfLife, 1, 1000)
	}
}

// learnHabit takes effect from the next day, or a spree would raise its own limit.
func (sc *scene) learnHabit(burst float64) {
	if sc.today.at.day() != sc.now.day() {
		sc.habit = counter{max(sc.habit.read(sc.now, habitHalfLife), sc.today.read(sc.now, habitHalfLife)), sc.now}
		sc.today.count = 0
	}
	sc.today = counter{max(sc.today.count, burst), sc.now}
}

// historyEvidence is the strongest of the recent signs.
func (sc *scene) historyEvidence() evidence {
	a := sc.activity()
	guesses := sc.guesses()
	if sc.sess != nil {
		guesses = sc.sess.guesses.read(sc.now, failureHalfLife)
	}
	sign := func(n float64, noun, format string, points ...float64) evidence {
		if n == 0 {
			return evidence{}
		}
		return evidence{scale(n, points...), func() string { return fmt.Sprintf(format, counted(n, noun)) }}
	}
	// Past its limit a count has jumped, and is no longer a number to read out.
	spree := func(n, limit float64, noun, when string, points ...float64) evidence {
		if n == 0 {
			return evidence{}
		}
		if n >= limit {
			return evidence{1, func() string { return "A spree: at least " + counted(limit, noun) + " " + when + "." }}
		}
		return sign(n, noun, "About %s "+when+".", append(points, limit, 0.9)...)
	}
	limit, many := sc.burstLimit(), manyGuesses
	if sc.knownNetwork() {
		many = manyGuessesAtHome
	}
	return strongest(
		plain(0, "Nothing unusual lately."),
		spree(a.burst.read(sc.now, burstHalfLife), limit, "delete", "within a few minutes", 0.3, 0, 5, notable, 0.75*limit, 0.42, 0.9*limit, alarming),
		spree(a.steady.read(sc.now, steadyHalfLife), steadySpree, "delete", "within half an hour", 1, 0, 7, notable, 15, 0.42, 22, alarming),
		spree(a.exportBurst.read(sc.now, burstHalfLife), sc.leastBurst(), "export", "within a few minutes", 1, 0),
		spree(a.exports.read(sc.now, exportHalfLife), exportSpree, "export", "within a quarter of an hour", 0.1, 0, 0.8, notable, 4, 0.42, 8, alarming),
		sign(guesses, "failed login", "About %s came before this one succeeded.", 0.5, 0, 3, 0.1, many-1.5, 0.22, many, alarming),
		// A page of images, a synchronising app and a script that polls something
		// forbidden are all honest, so these two never pass "worrying".
		sign(a.downloads.read(sc.now, downloadHalfLife), "file", "About %s downloaded within a few minutes.", 10, 0, 200, 0.25, 600, worrying),
		sign(a.denials.read(sc.now, denialHalfLife), "request", "About %s blocked within a quarter of an hour.", 0.5, 0, 20, 0.28, 40, worrying),
	)
}
