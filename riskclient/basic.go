package riskclient

import (
	"errors"
	"net/http"
	"time"
)

// basicFor is how long a service that took only the basic form of a query is sent no other.
const basicFor = time.Minute

// basic returns the query with only the fields that every service takes.
func (q Query) basic() Query {
	return Query{User: q.User, Session: q.Session, IP: q.IP, UserAgent: q.UserAgent, Device: q.Device, Time: q.Time}
}

// basicEvents returns the events with only the kinds and fields that every service takes.
func basicEvents(events []Event) (basic []Event) {
	for _, e := range events {
		if e.Kind != Confirmed && e.Kind != Asked && e.Kind != MFAPassed {
			basic = append(basic, Event{Kind: e.Kind, Query: e.basic(), Download: e.Download})
		}
	}
	return basic
}

// refused reports whether the service found fault with a call's body. It has then
// recorded none of it, so that sending it again counts nothing twice.
func refused(err error) bool {
	status, _ := errors.AsType[statusError](err)
	return status == http.StatusBadRequest || status == http.StatusUnprocessableEntity
}
