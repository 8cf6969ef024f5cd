package risk

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

func call(h http.Handler, method, path, authorization, body string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Authorization", authorization)
	h.ServeHTTP(w, r)
	return w
}

func TestCallsNeedAToken(t *testing.T) {
	h := newStory(t, Config{}).Handler("old", "", "new")
	for authorization, want := range map[string]int{
		"Bearer old": 200, "bearer new": 200, "": 401, "Bearer": 401, "Bearer ": 401, "Bearer ol": 401, "Basic old": 401, "old": 401,
	} {
		w := call(h, http.MethodPost, "/risk/v1/assess", authorization, `{"user":"ann"}`)
		if w.Code != want || want == 401 && w.Header().Get("WWW-Authenticate") == "" {
			t.Errorf("%q: %d", authorization, w.Code)
		}
	}
	for request, want := range map[string]int{"GET /v1/assess": 405, "POST /v1/other": 404} {
		method, path, _ := strings.Cut(request, " ")
		if w := call(h, method, path, "Bearer old", "{}"); w.Code != want {
			t.Errorf("%s: %d", request, w.Code)
		}
	}
}

func TestABadCallNamesTheField(t *testing.T) {
	s := newStory(t, Config{})
	const good = `{"kind":"login","user":"ann"},`
	for _, c := range [][3]string{
		{"assess", ``, "body"}, {"assess", `{"user":"a"} x`, "body"}, {"assess", `[]`, "body"}, {"assess", `null`, "body"},
		{"assess", `{}`, "user"}, {"assess", `{"user":7}`, "user"}, {"assess", `{"user":"` + strings.Repeat("a", 513) + `"}`, "user"},
		{"assess", `{"user":"a","ip":"SECRET"}`, "ip"}, {"assess", `{"user":"a","ip":"192.0.2.1:80"}`, "ip"},
		{"assess", `{"user":"a","time":"yesterday"}`, "time"}, {"assess", `{"user":"a","time":1767603600}`, "time"},
		{"assess", `{"user":"a","session":{}}`, "session"}, {"assess", `{"user":"a","user_agent":[]}`, "user_agent"},
		{"events", `{}`, "body"}, {"events", `null`, "body"}, {"events", `[` + good + `null]`, "body"},
		{"events", `[` + good + `{"user":"a"}]`, "kind"}, {"events", `[` + good + `{"kind":"Login","user":"a"}]`, "kind"},
		{"events", `[` + good + `{"kind":"read"}]`, "user"}, {"events", `[` + good + `{"kind":"read","user":"a","download":1}]`, "download"},
		{"events", `[{"kind":"read","user":"a","items":-1}]`, "items"}, {"events", `[{"kind":"read","user":"a","items":1.5}]`, "items"},
		{"events", `[{"kind":"read","user":"a","sensitive":"grades"}]`, "sensitive"}, {"events", `[{"kind":"read","user":"a","sensitive":[1]}]`, "sensitive"},
		{"events", `[{"kind":"read","user":"a","others_work":-1}]`, "others_work"}, {"assess", `{"user":"a","via":"SECRET"}`, "via"},
	} {
		w := call(s.Handler("T"), http.MethodPost, "/v1/"+c[0], "Bearer T", c[1])
		var got fieldError
		if json.Unmarshal(w.Body.Bytes(), &got) != nil || w.Code != 400 || got.Field != c[2] ||
			!strings.Contains(got.Message, c[2]+": ") || strings.Contains(got.Message, "SECRET") {
			t.Errorf("%.60s: %d %s", c[1], w.Code, w.Body)
		}
	}
	if status, _ := s.Show(t.Context(), "ann"); !status.Seen.IsZero() {
		t.Error("part of a refused list was recorded")
	}
}

func TestOneListIsLikeManyCalls(t *testing.T) {
	var events []riskclient.Event
	add := func(kind riskclient.Kind, n int, a *actor) {
		for range n {
			a.Time = a.s.now.Add(time.Duration(len(events)) * time.Second)
			events = append(events, riskclient.Event{Kind: kind, Query: a.Query})
		}
	}
	s := newStory(t, Config{})
	phone, stranger := s.actor("ann", "phone", iphoneSafari, abroad), s.stranger()
	phone.Session, stranger.Session = "1", "2"
	add(riskclient.Login, 1, phone) // before the guessing, from the same network
	add(riskclient.LoginFailed, 400, stranger)
	add(riskclient.Login, 1, stranger)
	s.post("/v1/events", events, new(any))
	s.wait(7 * time.Minute)
	phone.is(low)
	stranger.is(high)
}

func TestASpreeIsStoppedThroughTheClient(t *testing.T) {
	for _, remote := range []bool{false, true} {
		for _, workers := range []int{1, 20} {
			s := newStory(t, Config{Now: time.Now})
			var service riskclient.Service = s.Service
			if remote {
				server := httptest.NewServer(s.Handler("T"))
				defer server.Close()
				service, _ = riskclient.NewHTTP(riskclient.HTTPConfig{URL: server.URL, Token: "T"})
			}
			client, err := riskclient.New(service, riskclient.Options{TTL: time.Hour, Timeout: time.Minute})
			s.must(err)
			defer client.Close()
			q := s.actor("ann", "laptop", windowsChrome, home).Query
			client.Report(riskclient.Event{Kind: riskclient.Login, Query: q})
			if a := client.Assess(t.Context(), q); a.Level != low || !a.Available {
				t.Fatalf("%+v", a)
			}
			var allowed atomic.Int64
			var wg sync.WaitGroup
			for range workers {
				wg.Go(func() {
					for range 100 / workers {
						client.Report(riskclient.Event{Kind: riskclient.Delete, Query: q})
						if client.Assess(t.Context(), q).Level != high {
							allowed.Add(1)
						}
					}
				})
			}
			wg.Wait()
			if n := allowed.Load(); n > 12 || workers == 1 && n < 10 {
				t.Errorf("remote %t, %d workers: %d deletes were allowed", remote, workers, n)
			}
			if s.must(s.Clear(t.Context(), "ann")); !remote && client.Assess(t.Context(), q).Level != low {
				t.Error("the cache outlived an admin's change")
			}
		}
	}
}

func FuzzEvents(f *testing.F) {
	f.Add(`[{"kind":"login_failed","user":"a","ip":"::1%x","time":"0001-01-01T00:00:01Z"},{"kind":"export","user":"a","time":"9999-01-01T00:00:00Z"}]`)
	f.Fuzz(func(t *testing.T, body string) {
		s := newStory(t, Config{})
		if w := call(s.Handler("T"), http.MethodPost, "/v1/events", "Bearer T", body); w.Code != 200 && w.Code != 400 {
			t.Fatalf("%d %s", w.Code, w.Body)
		}
		_, err := s.Show(t.Context(), "a")
		s.must(err)
	})
}
