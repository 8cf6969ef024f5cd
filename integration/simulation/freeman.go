package main

import (
	"fmt"
	"math"
	"net/netip"
)

// loginModel is the likelihood-ratio model of Freeman et al. (2016): how much
// likelier a login's address and User-Agent are from anyone than from this user,
//
//	score = Π p(x) / p(x | user) × p(user | attack) / p(user | honest)
//
// with p(x | user) interpolated over coarser and coarser views of x, and every
// account equally likely to be attacked. The weights are this simulation's own.
type loginModel struct {
	everyone counts
	users    map[string]*counts
}

type counts struct {
	logins int
	seen   map[view]int
}

// view is a value at one level of one feature.
type view struct {
	feature, level int
	value          string
}

// weights go from the exact value to the coarsest view. What is left of 1 is
// the weight of a value that has nothing in common with the user's.
var weights = [2][]float64{{0.6, 0.3, 0.09}, {0.53, 0.27, 0.18, 0.01}}

func views(v *visit, day int) (all []view) {
	place := world{}.Locate(netip.MustParseAddr(v.IP))
	for feature, values := range [][]string{
		{v.IP, fmt.Sprint(place.Provider), place.Country},
		{v.UserAgent, fmt.Sprint(v.device.name, v.device.version(day)), v.device.system, v.device.form},
	} {
		for level, value := range values {
			all = append(all, view{feature, level, value})
		}
	}
	return all
}

// score is -Inf for a first login, on which the model has no opinion.
func (m *loginModel) score(user string, login []view) float64 {
	own := m.users[user]
	if own == nil {
		return math.Inf(-1)
	}
	// Each is p(x | user) / p(x). Within a view, the user is taken to be like everyone.
	ratios := [2]float64{0.01, 0.01}
	for _, v := range login {
		if n := own.seen[v]; n > 0 {
			ratios[v.feature] += weights[v.feature][v.level] * float64(n*m.everyone.logins) / float64(own.logins*m.everyone.seen[v])
		}
	}
	prior := float64(m.everyone.logins) / float64(own.logins*len(m.users))
	return prior / (ratios[0] * ratios[1])
}

func (m *loginModel) learn(user string, login []view) {
	if m.users == nil {
		m.users, m.everyone.seen = map[string]*counts{}, map[view]int{}
	}
	if m.users[user] == nil {
		m.users[user] = &counts{seen: map[view]int{}}
	}
	for _, c := range []*counts{m.users[user], &m.everyone} {
		c.logins++
		for _, v := range login {
			c.seen[v]++
		}
	}
}
