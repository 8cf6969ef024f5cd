package risk

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/internal/risk/store"
	"github.com/riskgate/riskgate/riskclient"
)

// fullest returns a history in which every list is at its limit.
func fullest(user string) *profile {
	const family = "Samsung Browser on ChromeOS"
	p, ids := &profile{user: user}, recent{1, 2, 3, 4}
	for range maxDevices {
		p.devices = append(p.devices, device{family: family, usage: usage{1, 2, 300}, familiar: true, amnesia: 1})
	}
	for range maxNetworks {
		p.networks = append(p.networks, network{usage: usage{1, 2, 300}, country: "GB", provider: 400000})
	}
	for range maxSessions {
		p.sessions = append(p.sessions, session{devices: ids, networks: ids, family: family, guesses: counter{2, 3}})
	}
	var busy activity
	for g := range busy {
		busy[g] = counter{2, 3}
	}
	p.own, p.other = busy, busy
	for range maxLedgers {
		p.ledgers = append(p.ledgers, ledger{activity: busy, confirmation: confirmation{confirmed: 1, licence: 63}})
	}
	for range maxAddresses {
		p.addresses = append(p.addresses, address{usage: usage{1, 2, 300}, settled: true})
	}
	for g := range p.habits {
		p.habits[g] = habit{counter{2, 3}, counter{4, 5}, counter{6, 7}}
	}
	for range maxAlarms {
		p.alarms = append(p.alarms, alarm{cause: strings.Repeat("x", maxCause)})
	}
	for range maxSightings {
		p.sightings = append(p.sightings, sighting{client: client{family: family, trusted: "Campus", network: netip.MustParsePrefix("192.0.2.0/24")}})
	}
	return p
}

func TestRecordsSurviveTheCodecAndDamageIsNoticed(t *testing.T) {
	want := fullest("ann")
	data := encode(want)
	var got profile
	if err := decode(data, &got); err != nil || !reflect.DeepEqual(&got, want) {
		t.Fatalf("%v\n%+v", err, got)
	}
	for n := range data {
		if decode(data[:n], &profile{}) == nil {
			t.Fatalf("accepted the first %d bytes", n)
		}
	}
	if err := decode(append([]byte{3}, data[1:]...), &got); err == nil || !strings.Contains(err.Error(), "format 3") {
		t.Error(err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(encode(fullest("ann")))
	f.Fuzz(func(t *testing.T, data []byte) {
		var p profile
		if decode(data, &p) == nil && decode(encode(&p), &profile{}) != nil {
			t.Error("a record that was read cannot be read once written")
		}
	})
}

// fill stores the fullest history for each of n users, twice over as daily use would.
func fill(t testing.TB, n int) (bytesPerUser float64) {
	path := filepath.Join(t.TempDir(), "history.db")
	local := store.NewLocal(path, zap.NewNop())
	for pass := range 2 {
		for i := range n {
			p := fullest(fmt.Sprintf("firstname.lastname%d@example.edu", i))
			p.positioned = instant(pass)
			err := local.Update(t.Context(), []string{keysOf(p.user).profile()}, func(int, []byte) ([]byte, error) { return encode(p), nil })
			if i%(n/50) == 0 && err == nil {
				err = local.Sync()
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := local.Close(); err != nil {
		t.Fatal(err)
	}
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	return float64(info.Size()) / float64(n)
}

func BenchmarkStoreOf100000FullHistories(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(fill(b, 100_000)/10, "MB")
	}
}

func TestAHistoryHasABoundedSize(t *testing.T) {
	s := newStory(t, Config{})
	r := rand.New(rand.NewPCG(5, 6))
	laptop := s.actor("ann", "laptop", windowsChrome, home)
	for i := range 3000 {
		q := laptop.Query
		q.Session, q.IP, q.Time = fmt.Sprint(i/7), fmt.Sprintf("10.%d.%d.1", r.IntN(256), r.IntN(256)), s.now.Add(time.Duration(i)*time.Hour)
		if r.IntN(2) == 0 {
			q.Device, q.UserAgent = strings.Repeat(fmt.Sprint(i), 100), strings.Repeat("agent", i)
		}
		s.must(s.Report(t.Context(), []riskclient.Event{{Kind: kinds[r.IntN(len(kinds))], Query: q}}))
	}
	if got, limit := len(s.records()[keysOf("ann").profile()]), len(encode(fullest("ann"))); got > limit || limit > 5000 {
		t.Errorf("%d bytes; the fullest history has %d", got, limit)
	}
}

func TestMadeUpNamesNeitherGrowTheStoreNorHideGuessing(t *testing.T) {
	s := newStory(t, Config{})
	stranger := s.stranger().fail(10, 0)
	target, events := keysOf("ann").failures(), []riskclient.Event{}
	// Names in Ann's own bucket are the worst case, so one is made to stand for them all.
	s.must(s.cfg.Store.Update(t.Context(), []string{target}, func(_ int, old []byte) ([]byte, error) {
		var b bucket
		err := decode(old, &b)
		for i := range 1000 {
			b.add(id(i), &client{device: id(i)}, instantOf(s.now))
		}
		return encode(&b), err
	}))
	for i := range 2 * failureBuckets {
		events = append(events, riskclient.Event{Kind: riskclient.LoginFailed, Query: riskclient.Query{User: fmt.Sprint("x", i), IP: fmt.Sprintf("2001:db8:%x::1", i)}})
	}
	s.must(s.Report(t.Context(), events))
	all := s.records()
	if len(all) > failureBuckets+1 || len(all[target]) > 600 {
		t.Errorf("%d records, and %d bytes in one bucket", len(all), len(all[target]))
	}
	stranger.login().is(high)
}

func TestPastMaxUsersTheThinnestHistoriesGo(t *testing.T) {
	s := newStory(t, Config{MaxUsers: 50, Now: time.Now})
	laptop := s.actor("ann", "laptop", windowsChrome, home).daily(2)
	for i := range 300 {
		s.actor(fmt.Sprint("x", i), "", "", abroad).login()
	}
	s.must(s.sweep(t.Context()))
	profiles := 0
	for key := range s.records() {
		if strings.HasPrefix(key, profilePrefix) {
			profiles++
		}
	}
	if laptop.shows(deviceAgent, 0, "familiar"); profiles > 50 {
		t.Errorf("%d profiles", profiles)
	}
}

func TestRetention(t *testing.T) {
	s := newStory(t, Config{Retention: 30 * day})
	s.now = time.Now()
	_, err := s.DeviceKey(t.Context())
	s.must(err)
	old := s.actor("ann", "old", linuxFirefox, home).fail(1, 0).daily(2)
	s.must(s.sweep(t.Context()))
	if len(s.records()) != 5 {
		t.Errorf("after a day, only failed logins should go: %q", s.records())
	}
	s.actor("ann", "new", windowsChrome, home).daily(31)
	old.shows(deviceAgent, 1, "new")

	// The store's own clock has stood still, so by now every record is past retention.
	s.must(s.sweep(t.Context()))
	if all := s.records(); len(all) != 1 || all[deviceKeyKey] == "" {
		t.Errorf("%q", all)
	}
}

func BenchmarkUncachedAssessment(b *testing.B) {
	local := store.NewLocal(filepath.Join(b.TempDir(), "history.db"), zap.NewNop())
	defer local.Close()
	s, _ := New(Config{Store: local})
	defer s.Close()
	q := riskclient.Query{User: "ann", Session: "s", IP: home, UserAgent: windowsChrome, Device: "d"}
	if err := s.Report(b.Context(), []riskclient.Event{{Kind: riskclient.Login, Query: q}}); err != nil || local.Sync() != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := s.Assess(b.Context(), q); err != nil {
			b.Fatal(err)
		}
	}
}
