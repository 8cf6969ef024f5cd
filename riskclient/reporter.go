package riskclient

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// batchSize is the most events in one call.
	batchSize = 500
	// batchDelay is the longest that a read or a write waits for company.
	batchDelay = 250 * time.Millisecond
)

// reporter sends events from one goroutine, so that they arrive in order.
//
// A batch that fails is dropped, not sent again: after a timeout the service
// may have counted it, and deletes counted twice would make an honest spree.
type reporter struct {
	service Service
	opts    Options
	failed  func(error)

	mu       sync.Mutex
	queue    []Event
	last     uint64        // sequence number of the newest event
	settled  uint64        // events up to this one are sent or dropped
	progress chan struct{} // closed and replaced when settled rises
	closed   bool

	wake, stop, stopped chan struct{}
	sent, dropped       atomic.Uint64
}

func newReporter(service Service, opts Options, failed func(error)) *reporter {
	r := &reporter{
		service: service, opts: opts, failed: failed, progress: make(chan struct{}),
		wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	go r.run()
	return r
}

// add queues e and stores its sequence number in newest.
func (r *reporter) add(e Event, urgent bool, newest *atomic.Uint64) {
	room := r.opts.QueueSize
	if urgent {
		room *= 2 // a flood of reads must not hide a delete
	}
	r.mu.Lock()
	if r.closed || len(r.queue) >= room {
		r.mu.Unlock()
		r.dropped.Add(1)
		return
	}
	r.queue = append(r.queue, e)
	r.last++
	newest.Store(r.last)
	full := len(r.queue) == batchSize
	r.mu.Unlock()
	if urgent || full {
		r.nudge()
	}
}

func (r *reporter) newest() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last
}

func (r *reporter) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// await reports whether the events up to seq were settled within patience.
func (r *reporter) await(seq uint64, patience time.Duration) bool {
	var expired <-chan time.Time
	for {
		r.mu.Lock()
		settled, progress := r.settled, r.progress
		r.mu.Unlock()
		if settled >= seq {
			return true
		}
		if expired == nil {
			expired = time.After(patience)
			r.nudge()
		}
		select {
		case <-progress:
		case <-expired:
			return false
		}
	}
}

func (r *reporter) run() {
	defer close(r.stopped)
	tick := time.NewTicker(batchDelay)
	defer tick.Stop()
	var spare []Event
	for {
		select {
		case <-r.wake:
		case <-tick.C:
		case <-r.stop:
			r.flush(spare)
			return
		}
		spare = r.flush(spare)
	}
}

// flush swaps the queue for spare, sends it, and returns it emptied.
func (r *reporter) flush(spare []Event) []Event {
	r.mu.Lock()
	events := r.queue
	r.queue = spare
	r.mu.Unlock()

	var err error
	for batch := range slices.Chunk(events, batchSize) {
		// After one failure the rest are dropped too, or each would wait out its own timeout.
		if err == nil {
			err = r.send(batch)
		}
		if err == nil {
			r.sent.Add(uint64(len(batch)))
		} else {
			r.dropped.Add(uint64(len(batch)))
		}
		r.mu.Lock()
		r.settled += uint64(len(batch))
		close(r.progress)
		r.progress = make(chan struct{})
		r.mu.Unlock()
	}
	clear(events)
	return events[:0]
}

func (r *reporter) send(batch []Event) error {
	ctx, cancel := context.WithTimeout(context.Background(), r.opts.Timeout)
	defer cancel()
	err := r.service.Report(ctx, batch)
	if err != nil {
		r.failed(fmt.Errorf("reporting %d events: %w", len(batch), err))
	}
	return err
}

func (r *reporter) close() {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	close(r.stop)
	<-r.stopped
}
