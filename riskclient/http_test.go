package riskclient

import (
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
)

func TestCallsFollowTheAPI(t *testing.T) {
	calls := make(chan string, 2)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		calls <- r.Method + " " + r.URL.Path + " " + r.Header.Get("Authorization") + " " + string(body)
		_, _ = io.WriteString(w, `{"level":"Medium","score":41.5,"factors":[{"name":"device","value":0.5,"reason":"New."}]}`)
	}))
	defer server.Close()
	const who = `"user":"alice","session":"s","ip":"192.0.2.1","user_agent":"Firefox","device":"d"`
	for path, base := range map[string]string{"": "", "/": "", "/v1": "", "/v1/assess": "", "/risk/": "/risk"} {
		s, err := NewHTTP(HTTPConfig{URL: server.URL + path, Token: "T"})
		if err != nil {
			t.Fatal(err)
		}
		c, _ := New(s, Options{Timeout: 1 << 36})
		c.Report(Event{Kind: Delete, Query: alice})
		got := c.Assess(t.Context(), alice)
		c.Close()
		if want := (Assessment{Level: Medium, Score: 41.5, Factors: []Factor{{"device", 0.5, "New."}}, Available: true}); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v", got)
		}
		for _, want := range []string{
			"POST " + base + `/v1/events Bearer T [{"kind":"delete",` + who + "}]",
			"POST " + base + "/v1/assess Bearer T {" + who + "}",
		} {
			if got := <-calls; got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		}
	}
}

func TestRepliesOfOtherMakes(t *testing.T) {
	for _, c := range []struct {
		format ReplyFormat
		reply  string
		want   Assessment
	}{
		{ReplyFormat{}, `{"level":"HIGH"}`, Assessment{Level: High, Score: 85}},
		{ReplyFormat{LevelPath: "data.0.risk"}, `{"data":[{"risk":"low"}]}`, Assessment{Level: Low, Score: 15}},
		{ReplyFormat{LevelPath: "tier", Levels: map[string]Level{"2": Medium}}, `{"tier":2}`, Assessment{Level: Medium, Score: 50}},
		{ReplyFormat{ScorePath: "p", ScoreMax: 1}, `{"p":0.75}`, Assessment{Level: High, Score: 75}},
		{ReplyFormat{ScorePath: "p", MediumAt: 10, HighAt: 90}, `{"p":10}`, Assessment{Level: Medium, Score: 10}},
		{ReplyFormat{ScorePath: "p", FactorsPath: "why"}, `{"p":0,"why":["calm",7]}`, Assessment{Level: Low, Factors: []Factor{{Reason: "calm"}}}},
	} {
		format, err := c.format.withDefaults()
		if err != nil {
			t.Fatal(err)
		}
		if got, err := format.read([]byte(c.reply)); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %+v, %v", c.reply, got, err)
		}
	}
}

func TestNonsenseIsAnError(t *testing.T) {
	format, _ := ReplyFormat{}.withDefaults()
	for _, reply := range []string{
		``, `null`, `[]`, `{}`, `"Low"`, `<html>{"level":"Low"}`, `{"level":"Low"`, `{"level":"Low"} x`,
		`{"level":"Purple"}`, `{"level":1}`, `{"level":["Low"]}`, `{"level":null}`, `{"level":"Low","level":"High"}`,
		`{"level":"Low","score":"1"}`, `{"level":"Low","score":-1}`, `{"level":"Low","score":1e999}`,
		`{"level":"Low","x":` + strings.Repeat("[", 99) + strings.Repeat("]", 99) + `}`,
	} {
		if got, err := format.read([]byte(reply)); err == nil {
			t.Errorf("%s was read as %+v", reply, got)
		}
	}
}

func TestFailedCallsAreErrorsWithoutSecrets(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/500":
			w.WriteHeader(http.StatusInternalServerError)
		case "/moved":
			http.Redirect(w, r, "/fine", http.StatusTemporaryRedirect)
		case "/huge":
			_, _ = io.WriteString(w, strings.Repeat(" ", maxReply))
		case "/torn":
			panic(http.ErrAbortHandler)
		}
		_, _ = io.WriteString(w, `{"level":"Low"}`)
	}))
	defer server.Close()
	for _, path := range []string{"/fine", "/500", "/moved", "/huge", "/torn"} {
		s, _ := NewHTTP(HTTPConfig{URL: server.URL + path + "?key=SECRET", Token: "SECRET", Reply: ReplyFormat{LevelPath: "level"}})
		_, err := s.Assess(t.Context(), alice)
		if (err == nil) != (path == "/fine") || err != nil && strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: %v", path, err)
		}
		if err := s.Report(t.Context(), []Event{{Kind: Read, Query: alice}}); err != nil {
			t.Errorf("%s: events went to a service that takes none: %v", path, err)
		}
	}
}

func TestBadHTTPConfigIsRefused(t *testing.T) {
	const u = "https://risk.example"
	for _, cfg := range []HTTPConfig{
		{}, {URL: "risk.example:80"}, {URL: "ftp://u:SECRET@x"}, {URL: u, EventsURL: "/events"},
		{URL: u, Reply: ReplyFormat{ScorePath: "p", MediumAt: 80}}, {URL: u, Reply: ReplyFormat{HighAt: 80}},
		{URL: u, Reply: ReplyFormat{Levels: map[string]Level{"red": 0}}},
	} {
		if _, err := NewHTTP(cfg); err == nil || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}

func FuzzReply(f *testing.F) {
	f.Add([]byte(`{"level":"Low","score":1,"factors":[{"name":"a","value":2,"reason":"b"},"c"]}`))
	format, _ := ReplyFormat{}.withDefaults()
	f.Fuzz(func(t *testing.T, reply []byte) {
		if a, err := format.read(reply); err == nil && a.check() != nil {
			t.Errorf("accepted %+v", a)
		}
	})
}
