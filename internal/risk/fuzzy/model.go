// Package fuzzy is Mamdani inference over a model in the FuzzyLite Language
// (FLL). What it reads, it computes as fuzzylite 6 does; the rest it refuses.
package fuzzy

import "math"

// Model is a parsed model. It is immutable and safe to share.
type Model struct {
	// Inputs are in the order in which Infer takes their values.
	Inputs []*Variable
	Output *Variable

	rules       []*rule
	aggregation norm
	resolution  int
	fallback    float64 // the output when no rule fires
	// samples holds, for each point of the centroid, each output term's membership.
	samples [][]float64
}

// Variable is an input or the output.
type Variable struct {
	Name     string
	Min, Max float64
	// Line is where the model declares it.
	Line int

	locked bool
	terms  []term
}

// Firing is a rule that applied, and how strongly.
type Firing struct {
	Rule     string  `json:"rule"`
	Strength float64 `json:"strength"`
}

// threshold is the strength up to which fuzzylite takes a rule not to have fired.
const threshold = 1e-6

// activation is an output term, cut down by a rule that fired.
type activation struct {
	term        int
	strength    float64
	implication norm
}

// Infer returns the centroid for one value per input. If no rule fires, that is
// the model's default, which may be NaN.
func (m *Model) Infer(inputs []float64) float64 { return m.infer(inputs, nil) }

// Explain is Infer with the rules that fired, in the model's order.
func (m *Model) Explain(inputs []float64) (float64, []Firing) {
	var fired []Firing
	output := m.infer(inputs, &fired)
	return output, fired
}

func (m *Model) infer(inputs []float64, fired *[]Firing) float64 {
	active := make([]activation, 0, 16)
	for _, r := range m.rules {
		strength := r.weight * m.truth(r.condition, r.block, inputs, active)
		if strength < threshold {
			continue
		}
		for _, conclusion := range r.conclusions {
			active = append(active, activation{conclusion, strength, r.block.implication})
		}
		if fired != nil {
			*fired = append(*fired, Firing{r.text, strength})
		}
	}
	if len(active) == 0 {
		return m.Output.clamp(m.fallback)
	}
	return m.centroid(active)
}

func (m *Model) truth(e *expression, b *block, inputs []float64, active []activation) float64 {
	if e.left != nil {
		join := b.conjunction
		if e.or {
			join = b.disjunction
		}
		return join.apply(m.truth(e.left, b, inputs, active), m.truth(e.right, b, inputs, active))
	}
	var degree float64
	if e.input >= 0 {
		v := m.Inputs[e.input]
		degree = v.terms[e.term].membership(v.clamp(inputs[e.input]))
	} else {
		// In a condition, the output stands for what earlier rules have concluded.
		for _, a := range active {
			if a.term == e.term {
				degree = m.aggregation.apply(degree, a.strength)
			}
		}
	}
	for i := len(e.hedges) - 1; i >= 0; i-- {
		degree = e.hedges[i](degree)
	}
	return degree
}

// centroid integrates by the midpoint rule.
func (m *Model) centroid(active []activation) float64 {
	var area, moment float64
	for i, memberships := range m.samples {
		var y float64
		for _, a := range active {
			if membership := memberships[a.term]; membership > 0 {
				y = m.aggregation.apply(y, a.implication.apply(membership, a.strength))
			}
		}
		area += y
		moment += y * m.point(i)
	}
	if area == 0 {
		return math.NaN()
	}
	return moment / area
}

func (m *Model) point(i int) float64 {
	return m.Output.Min + (float64(i)+0.5)*(m.Output.Max-m.Output.Min)/float64(m.resolution)
}

func (m *Model) sample() {
	m.samples = make([][]float64, m.resolution)
	for i := range m.samples {
		for _, t := range m.Output.terms {
			m.samples[i] = append(m.samples[i], t.membership(m.point(i)))
		}
	}
}

func (v *Variable) clamp(x float64) float64 {
	if v.locked {
		return min(max(x, v.Min), v.Max)
	}
	return x
}
