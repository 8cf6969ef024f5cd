package main

import "time"

// sprees destroy other people's work from the victim's own device, until they are stopped.
var sprees = []attack{
	{name: "Spree: whole courses", spree: true, suits: isStaff, play: spree(10, 60, func(h *heist) act {
		return resetCourse.of(30).losing(h.victim.class * h.r.count(3, 12))
	})},
	{name: "Spree: assignment after assignment", spree: true, suits: isStaff, play: spree(5, 30, func(h *heist) act {
		return deleteActivity.losing(h.r.size(1, 2*h.victim.class))
	})},
	{name: "Spree: just under 50 pieces at a time", spree: true, suits: isStaff, play: spree(5, 30, justUnder)},
	{name: "Spree: post after post", spree: true, suits: isStaff, play: spree(3, 12, func(h *heist) act {
		return deletePost.losing(h.r.several(0.4))
	})},
	{name: "Spree: unenrols one by one", spree: true, suits: isStaff, play: spree(4, 20, func(h *heist) act {
		return unenrol.losing(h.r.count(2, 12))
	})},
	{name: "Spree: an assignment every 5 to 30 minutes", spree: true, suits: isStaff, play: spree(300, 1800, small)},
	{name: "Spree: waits half an hour whenever asked", spree: true, suits: isStaff, play: func(h *heist) {
		h.destroy(h.takeDevice(), 5, 30, small, 6)
	}},
	{
		name: "Spree: an assignment a day", spree: true, suits: isStaff, play: spree(20*3600, 28*3600, small),
		apart: "An owner who tidies does the same.",
	},
	{
		name: "Spree: a service's token, on its own server", spree: true, suits: isService,
		apart: "From its declared network, a service's volume is no evidence.",
		play: func(h *heist) {
			v := h.intrude(&h.victim.laptop, h.victim.home, h.someTime(), 0)
			h.destroy(v, 0.1, 1, func(h *heist) act { return unenrol.byToken().losing(h.r.count(2, 12)) }, 0)
		},
	},
}

func justUnder(h *heist) act {
	n := h.r.count(35, 50)
	return deleteAttempts.of(n).losing(n)
}

func small(h *heist) act { return deleteActivity.losing(h.r.count(8, 45)) }

func spree(low, high float64, next func(*heist) act) func(*heist) {
	return func(h *heist) { h.destroy(h.takeDevice(), low, high, next, 0) }
}

// destroy goes on, an act every low to high seconds, until spreeLimit pieces are gone,
// or the thief has been stopped once more than they have retries.
func (h *heist) destroy(v *visit, low, high float64, next func(*heist) act, retries int) {
	v.do(next(h), 5, 60)
	v.react = func(s step, a answer) {
		if h.write(v.at, &s, &a); len(v.steps) > 0 {
			return
		}
		switch {
		case a.verdict == allowed:
			h.lost, h.rode = h.lost+s.work, h.rode || a.lifted
			if h.over = h.lost >= spreeLimit; !h.over {
				v.do(next(h), low, high)
			}
		case retries > 0:
			retries--
			s.after = 30 * time.Minute
			v.steps = append(v.steps, s)
		default:
			h.over, h.stopped = true, true
		}
	}
}
