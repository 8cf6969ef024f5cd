package recall

import (
	"slices"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
)

// LacksStanding reports whether a record was written before there were confirmations, and so has
// none of subject.confirmed, context.contained and context.device_familiar.
func LacksStanding(r *audit.Record) bool {
	return len(r.Accesses) > 0 && r.Accesses[0].Request.Context.Get("contained").Kind() == engine.KindNull
}

// Unconfirmed takes a request that does not say otherwise for that of a person who has not
// confirmed and is not contained. The gateway never leaves either out.
func Unconfirmed(r engine.Request) engine.Request {
	fill(&r.Subject.Attributes, "confirmed", engine.Bool(false))
	fill(&r.Context, "contained", engine.Bool(false))
	return r
}

// What the first release's risk factors said.
const (
	overriddenToHigh = 1.0
	// The factor "device" was under perhapsNew for the person's own, and absent if a cookie proved that.
	perhapsNew, certainlyNew = 0.5, 0.9
)

// Standing returns a copy of such a record with what its risk factors tell: that an admin had set
// the person to High, or that the device was new. Any other device stays unknown.
func Standing(r *audit.Record) *audit.Record {
	return rewrite(r, func(q *engine.Request) {
		fill(&q.Context, "contained", engine.Bool(factor(r, "override") >= overriddenToHigh))
		if factor(r, "device") >= certainlyNew {
			fill(&q.Context, "device_familiar", engine.Bool(false))
		}
		*q = Unconfirmed(*q)
	})
}

// DeviceDoubts returns what a result of Standing may have been, had its device been known.
func DeviceDoubts(r *audit.Record) []*audit.Record {
	as := func(familiar bool) *audit.Record {
		return rewrite(r, func(q *engine.Request) { fill(&q.Context, "device_familiar", engine.Bool(familiar)) })
	}
	switch novelty := factor(r, "device"); {
	case r.User == "" || novelty >= certainlyNew:
		return nil
	case novelty >= perhapsNew:
		return []*audit.Record{as(false), as(true)}
	}
	return []*audit.Record{as(true)}
}

func factor(r *audit.Record, name string) float64 {
	for _, f := range r.Factors {
		if f.Name == name {
			return f.Value
		}
	}
	return 0
}

// rewrite returns a copy of r in which change has been applied to each request.
func rewrite(r *audit.Record, change func(*engine.Request)) *audit.Record {
	changed := *r
	changed.Accesses = slices.Clone(r.Accesses)
	for i := range changed.Accesses {
		change(&changed.Accesses[i].Request)
	}
	return &changed
}

func fill(attributes *engine.Attributes, name string, value engine.Value) {
	if attributes.Get(name).Kind() == engine.KindNull {
		*attributes = attributes.With(name, value)
	}
}
