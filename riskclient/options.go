package riskclient

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Options tune a Client. The zero value of each field takes its default.
type Options struct {
	// TTL is how long an answer is reused. Default 5 s; negative never reuses one.
	TTL time.Duration
	// Timeout bounds each call to the service. Default 1 s.
	Timeout time.Duration
	// LastKnown is how long after an answer it may stand in for a service that
	// fails. Default 5 min; negative goes straight to Fallback. It ends sooner
	// once the person has tried ten deletes or exports that nobody scored.
	LastKnown time.Duration
	// Fallback is the level when there is no last known one. Default High.
	Fallback Level
	// BreakerFailures is how many failures in a row stop the calls. Default 5.
	BreakerFailures int
	// BreakerPause is how long they stop before one is tried again. Default 2 s.
	BreakerPause time.Duration
	// CacheSize is how many answers are kept. Default 100,000.
	CacheSize int
	// QueueSize is how many events may wait to be sent. Past it, reads and writes
	// are dropped and counted; other kinds have as much room again. Default 20,000.
	QueueSize int
	// OnError is told of each failed call, but not of those that the breaker
	// stopped. It must return quickly.
	OnError func(error)
}

func (o Options) withDefaults() (Options, error) {
	o.TTL = cmp.Or(o.TTL, 5*time.Second)
	o.Timeout = cmp.Or(o.Timeout, time.Second)
	o.LastKnown = cmp.Or(o.LastKnown, 5*time.Minute)
	o.Fallback = cmp.Or(o.Fallback, High)
	o.BreakerFailures = cmp.Or(o.BreakerFailures, 5)
	o.BreakerPause = cmp.Or(o.BreakerPause, 2*time.Second)
	o.CacheSize = cmp.Or(o.CacheSize, 100_000)
	o.QueueSize = cmp.Or(o.QueueSize, 20_000)
	if o.OnError == nil {
		o.OnError = func(error) {}
	}
	switch {
	case !o.Fallback.valid():
		return o, fmt.Errorf("found fallback level %d; allowed: Low, Medium, High", o.Fallback)
	case o.Timeout < 0:
		return o, fmt.Errorf("found timeout %s; allowed: a positive duration", o.Timeout)
	case o.BreakerPause < 0:
		return o, fmt.Errorf("found breaker pause %s; allowed: a positive duration", o.BreakerPause)
	case o.BreakerFailures < 0 || o.CacheSize < 0 || o.QueueSize < 0:
		return o, errors.New("the breaker's failures, the cache size and the queue size must be positive")
	}
	return o, nil
}

// Stats are a Client's counts since it was made.
type Stats struct {
	// Hits and Misses count assessments by whether the cache answered.
	Hits, Misses uint64
	// Errors counts calls that failed or got nonsense, events included.
	Errors uint64
	// LastKnown and Fallbacks count the answers given without the service.
	LastKnown, Fallbacks uint64
	// EventsSent and EventsDropped count events by whether the service took them.
	EventsSent, EventsDropped uint64
	// Failing is true from a failed assessment until the next good one.
	Failing bool
}
