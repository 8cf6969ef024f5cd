package riskclient

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"
)

func TestAServiceThatRefusesWhatIsNewGetsTheRest(t *testing.T) {
	type call struct {
		Kind, User, Session, IP, Device string
		UserAgent                       string `json:"user_agent"`
	}
	var mu sync.Mutex
	var kinds []string
	var queries int
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		in := json.NewDecoder(r.Body)
		in.DisallowUnknownFields()
		var events []call
		var err error
		if r.URL.Path == "/v1/assess" {
			queries++
			err = in.Decode(new(call))
		} else {
			err = in.Decode(&events)
		}
		if err != nil || slices.ContainsFunc(events, func(e call) bool { return e.Kind == "confirmed" || e.Kind == "asked" }) {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		for _, e := range events {
			kinds = append(kinds, e.Kind)
		}
		_, _ = io.WriteString(w, `{"level":"Low"}`)
	}))
	defer server.Close()
	s, _ := NewHTTP(HTTPConfig{URL: server.URL})
	q := alice
	q.Via = ViaToken
	for _, batch := range [][]Event{
		{{Kind: Login, Query: alice}, {Kind: Confirmed, Query: alice}, {Kind: Export, Query: alice}},
		{{Kind: Asked, Query: alice}},
		{{Kind: Delete, Query: q, Items: 3, Sensitive: Content}},
	} {
		if err := s.Report(t.Context(), batch); err != nil {
			t.Error(err)
		}
	}
	for range 3 {
		if a, err := s.Assess(t.Context(), q); err != nil || a.Level != Low {
			t.Error(a, err)
		}
	}
	mu.Lock()
	defer mu.Unlock()
	if !slices.Equal(kinds, []string{"login", "export", "delete"}) || queries != 4 {
		t.Errorf("events %v, and %d queries", kinds, queries)
	}
}

func TestOptionalFieldsOfAReply(t *testing.T) {
	format, _ := ReplyFormat{}.withDefaults()
	at := time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)
	full := Assessment{Level: High, Score: 85, Device: Device{Proven, at, at.Add(-time.Hour)}, Contained: true, Until: at.Add(time.Hour), Then: Medium}
	written, _ := json.Marshal(full)
	for reply, want := range map[string]Assessment{
		string(written): full,
		`{"level":"Low","device":"laptop","contained":"yes","until":7,"then":"x"}`:                     {Level: Low, Score: 15},
		`{"level":"Low","device":{"familiarity":"dear"},"until":"2026-01-05T09:00:00Z","then":"High"}`: {Level: Low, Score: 15},
	} {
		if got, err := format.read([]byte(reply)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", reply, got, err)
		}
	}
}

func TestKindsOfHarmAreNamesInJSON(t *testing.T) {
	var got Sensitive
	if err := json.Unmarshal([]byte(`["content","weather","grades"]`), &got); err != nil || got != Grades|Content {
		t.Error(got, err)
	}
	if text, _ := json.Marshal(got); string(text) != `["grades","content"]` {
		t.Errorf("%s", text)
	}
}
