package confirm

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// ErrExpired is the answer for a stop that is too old, or is another client's.
var ErrExpired = errors.New("no such request waits for this client")

// PersonOf returns the id of the person in a stop's id, or 0.
func PersonOf(stop string) int64 {
	person, _, _ := strings.Cut(stop, "-")
	id, _ := strconv.ParseInt(person, 10, 64)
	return max(id, 0)
}

// Stop remembers a stopped request, and fills in its ID, Client and Expires. A
// form, if there is one, is held for the session whose id is given; the sequel
// becomes Unheld if it cannot be.
func (s *Service) Stop(ctx context.Context, p *Party, stop *Stop, form *Form, session string) error {
	r, key := s.Records, deskKey(p.Person.ID)
	d, err := read[desk](ctx, r, key)
	if err != nil {
		return err
	}
	stop.ID, stop.Client, stop.Expires = strconv.FormatInt(p.Person.ID, 10)+"-"+rand.Text(), p.Client, s.now().Add(stopLife)
	stop.Familiar = p.Risk.Device.IsFamiliar()
	if form != nil {
		// With the session's id in it, the store cannot be used to guess at a password in the form.
		stop.Request = digest(session, form.Method, form.Target, string(form.Body))
	}
	if i := slices.IndexFunc(d.Stops, func(old Stop) bool {
		return old.Sequel != sent && old.Request == stop.Request && p.Client.Is(&old.Client)
	}); i >= 0 {
		old := &d.Stops[i]
		stop.ID, stop.Earlier = old.ID, append(old.Earlier[max(0, len(old.Earlier)-maxEarlier+1):], old.Reference)
	}
	if form != nil {
		if stop.HeldBytes, err = r.hold(ctx, stop, form, session); errors.Is(err, errNoRoom) {
			stop.Sequel = Unheld
		} else if err != nil {
			return err
		}
	}
	var dropped []string
	err = change(ctx, r, key, func(d *desk) error {
		if old := d.stop(stop.ID); old != nil {
			stop.Challenges = old.Challenges
		}
		dropped = d.admit(*stop)
		return nil
	})
	if err != nil {
		return err
	}
	r.discard(ctx, dropped...)
	return nil
}

// Find returns the stop with an id. Whose it is, the caller must check.
func (s *Service) Find(ctx context.Context, id string) (*Stop, error) {
	d, err := read[desk](ctx, s.Records, deskKey(PersonOf(id)))
	if err != nil {
		return nil, err
	}
	switch stop := d.stop(id); {
	case stop == nil:
		return nil, ErrExpired
	case stop.Sequel == sent:
		return nil, ErrGone
	default:
		return stop, nil
	}
}

// Latest returns the newest of a party's stops that Retry follows, or nil.
func (s *Service) Latest(ctx context.Context, p *Party) (*Stop, error) {
	d, err := read[desk](ctx, s.Records, deskKey(p.Person.ID))
	if err != nil {
		return nil, err
	}
	for _, stop := range slices.Backward(d.Stops) {
		if stop.Sequel == Retry && p.Client.Is(&stop.Client) {
			return &stop, nil
		}
	}
	return nil, nil
}
