package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/riskclient"
)

// disk takes room more bytes, or any number while room is negative.
type disk struct {
	mu     sync.Mutex
	data   bytes.Buffer
	room   int
	writes []int
}

func (d *disk) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.writes = append(d.writes, len(p))
	if d.room >= 0 && len(p) > d.room {
		n, _ := d.data.Write(p[:d.room])
		d.room = 0
		return n, syscall.ENOSPC
	}
	return d.data.Write(p)
}

func (d *disk) Close() error { return nil }

func (d *disk) setRoom(room int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.room = room
}

func sample(id string) *Record {
	return &Record{
		V: Version, Time: time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC), ID: id, User: "Иван \"<b>\n", Decision: Deny, Enforced: true,
		Gateway: "moodle", Revision: "abc", Reason: "why", Script: "mod/data/view.php",
		Confirmation: Asked, Method: "mail", For: "0", IP: "192.0.2.7",
		Factors: []riskclient.Factor{{Name: "device", Value: 0.5, Reason: "A new device."}},
		Accesses: []Access{{
			Request: engine.Request{
				Subject:  engine.Entity{ID: "student1", Attributes: engine.Attributes{{Name: "roles", Value: engine.Strings([]string{"student"})}}},
				Resource: engine.Entity{ID: "course/2/data/11"},
				Action:   engine.Entity{ID: "Delete"},
			},
			Decision: Deny, Policies: []string{"risky-deletes"}, Error: "oops",
		}},
	}
}

// The hand-written encoder must say what the struct tags say, since readers
// go by the tags.
func TestLineAgreesWithTheTags(t *testing.T) {
	record := sample("1")
	for _, value := range []reflect.Value{reflect.ValueOf(*record), reflect.ValueOf(record.Accesses[0])} {
		for i := range value.NumField() {
			if value.Field(i).IsZero() {
				t.Fatalf("the sample leaves %s empty", value.Type().Field(i).Name)
			}
		}
	}
	expectLineOfTheTags(t, record)
}

// batch has accesses that share lists, parts of lists, and nothing.
func batch() *Record {
	record := sample("1")
	both := engine.Attributes{{Name: "a", Value: engine.Int(1)}, {Name: "b", Value: engine.Int(2)}}
	for _, list := range []engine.Attributes{both, both, both[:1], both[1:], nil, nil, both} {
		entity := engine.Entity{ID: NewID(), Attributes: list}
		request := engine.Request{Subject: entity, Resource: entity, Action: engine.Entity{Attributes: both}, Context: list}
		record.Accesses = append(record.Accesses, Access{Request: request, Decision: Allow, Policies: []string{"p"}})
	}
	return record
}

func TestSharedListsAreWrittenInFull(t *testing.T) { expectLineOfTheTags(t, batch()) }

func TestACloneOutlivesTheAttributesThatItWasMadeFrom(t *testing.T) {
	record := batch()
	clone, want := record.Clone(), record.appendLine(nil)
	for i := range record.Accesses {
		q := &record.Accesses[i].Request
		for _, list := range []engine.Attributes{q.Subject.Attributes, q.Resource.Attributes, q.Action.Attributes, q.Context} {
			clear(list)
		}
	}
	clear(record.Accesses)
	if got := clone.appendLine(nil); !bytes.Equal(got, want) {
		t.Errorf("got  %swant %s", got, want)
	}
}

func expectLineOfTheTags(t *testing.T, record *Record) {
	t.Helper()
	out := &disk{room: -1}
	log := Open(out, Options{})
	log.Write(record)
	if err := log.Close(); err != nil {
		t.Fatal(err)
	}
	tagged, err := json.Marshal(record)
	var got, want any
	if err := errors.Join(err, json.Unmarshal(out.data.Bytes(), &got), json.Unmarshal(tagged, &want)); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got, want) || bytes.Count(out.data.Bytes(), newline) != 1 {
		t.Errorf("wrote %s\nwant  %s", out.data.Bytes(), tagged)
	}
}

func TestEmptyListsAreNotNull(t *testing.T) {
	out := &disk{room: -1}
	log := Open(out, Options{})
	log.Write(&Record{Decision: Refuse})
	log.Write(&Record{Decision: Deny, Accesses: []Access{{Decision: Deny}}})
	log.Close()
	if text := out.data.String(); !strings.Contains(text, `"accesses":[]`) || !strings.Contains(text, `"policies":[]`) {
		t.Errorf("wrote %s", text)
	}
}

func TestCloseWritesEveryRecordInWholeLines(t *testing.T) {
	out := &disk{room: -1}
	log := Open(out, Options{})
	const writers, each = 4, 1000
	var wg sync.WaitGroup
	for range writers {
		wg.Go(func() {
			for range each {
				log.Write(sample(NewID()))
			}
		})
	}
	wg.Wait()
	log.Close()

	data := out.data.Bytes()
	if got := bytes.Count(data, newline); got != writers*each || log.Status().Lost != 0 {
		t.Errorf("%d lines and %d lost, want %d and 0", got, log.Status().Lost, writers*each)
	}
	for _, size := range out.writes {
		if size > chunkBytes || data[size-1] != '\n' {
			t.Fatalf("a write of %d bytes ends in %q", size, data[size-1])
		}
		data = data[size:]
	}
	if log.Write(sample("late")); log.Status().Lost != 1 {
		t.Error("a record after Close was not counted as lost")
	}
}

func TestFullDiskIsCountedAndSurvived(t *testing.T) {
	core, complaints := observer.New(zap.ErrorLevel)
	out := &disk{room: 10}
	log := Open(out, Options{Logger: zap.New(core)})
	for range 3 {
		log.Write(sample("lost"))
		log.Flush()
	}
	if status := log.Status(); status.Lost != 3 || !errors.Is(status.Err, syscall.ENOSPC) || complaints.Len() != 1 {
		t.Errorf("status %+v with %d complaints, want 3 lost and 1 complaint", status, complaints.Len())
	}

	out.setRoom(-1)
	log.Write(sample("kept"))
	log.Close()
	lines := strings.Split(out.data.String(), "\n")
	var record Record
	if len(lines) != 3 || json.Unmarshal([]byte(lines[1]), &record) != nil || record.ID != "kept" {
		t.Errorf("after a torn line: %q", lines)
	}
	if status := log.Status(); status.Lost != 3 || status.Err != nil {
		t.Errorf("status %+v after recovery", status)
	}
}

func TestStalledWriterHoldsUpNobody(t *testing.T) {
	out := &disk{room: -1}
	out.mu.Lock()
	s := newSpool(out, Options{})
	line := append(make([]byte, 1<<20), '\n')
	// The stalled flush may hold one queue's worth, and the queue another.
	for i := 0; s.status().Lost == 0 && i < 2*maxPendingBytes/len(line)+10; i++ {
		s.add(line)
	}
	if status := s.status(); status.Lost != 1 || !errors.Is(status.Err, errStalled) {
		t.Errorf("status %+v, want a record lost to the stall", status)
	}
	out.room = 0
	out.mu.Unlock()
	s.close()
}

func TestGeneralLogGetsTheSameFields(t *testing.T) {
	general, own := &disk{room: -1}, &disk{room: -1}
	Into(zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(zapcore.EncoderConfig{}), zapcore.AddSync(general), zap.InfoLevel))).Write(sample("1"))
	log := Open(own, Options{})
	log.Write(sample("1"))
	var got, want any
	if err := errors.Join(log.Close(), json.Unmarshal(general.data.Bytes(), &got), json.Unmarshal(own.data.Bytes(), &want)); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("wrote %s\nwant  %s", general.data.Bytes(), own.data.Bytes())
	}
}

func TestGeneralLogGetsAllButAllowsAtInfo(t *testing.T) {
	core, entries := observer.New(zap.InfoLevel)
	log := Into(zap.New(core))
	for _, decision := range Decisions {
		log.Write(&Record{Decision: decision})
	}
	var got []any
	for _, entry := range entries.All() {
		got = append(got, entry.ContextMap()["decision"])
	}
	if want := []any{"deny", "refuse", "error"}; !reflect.DeepEqual(got, want) {
		t.Errorf("logged %v, want %v", got, want)
	}
}
