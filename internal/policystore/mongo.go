package policystore

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/policy"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
)

// mongoStore keeps policies in Py-ABAC's collection, and the gateway's extra
// fields and the history in two of its own.
//
// A server that is not a replica set has no transactions, so the commit is the
// one insert of a change into the history. Its edits are then made one by one
// and it is marked done. Until then readers lay it over what they find, and if
// its author dies the next writer finishes it.
type mongoStore struct {
	name, uri            string
	database, collection string
	hadPolicies          atomic.Bool

	mu     sync.Mutex
	client *mongo.Client
	closed bool
}

func openMongo(location string) (Store, error) {
	bad := badURL(location, "mongodb://USER:PASSWORD@HOST:PORT/DATABASE?collection=NAME")
	// net/url cannot read a list of hosts.
	address, query, _ := strings.Cut(location, "?")
	_, hosts, _ := strings.Cut(address, "://")
	_, path, hasPath := strings.Cut(hosts, "/")
	database, err := url.PathUnescape(path)
	if err != nil || strings.Contains(path, "@") {
		return nil, bad
	}
	s := &mongoStore{name: Name(location), database: cmp.Or(database, pyabacDatabase), collection: pyabacCollection}
	var driverOptions []string
	for option := range strings.SplitSeq(query, "&") {
		name, ours := strings.CutPrefix(option, "collection=")
		if !ours {
			driverOptions = append(driverOptions, option)
		} else if s.collection, err = url.QueryUnescape(name); err != nil || name == "" {
			return nil, bad
		}
	}
	if !hasPath {
		address += "/"
	}
	s.uri = strings.TrimSuffix(address+"?"+strings.Join(driverOptions, "&"), "?")
	// Reading a mongodb+srv URL asks DNS, so that waits for the first use.
	if strings.HasPrefix(location, "mongodb://") {
		err = options.Client().ApplyURI(s.uri).Validate()
		if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, named(s.name, unreadable)
		} else if err != nil {
			return nil, bad
		}
	}
	return s, nil
}

func (s *mongoStore) String() string { return s.name }

func (s *mongoStore) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	client := s.client
	if s.client, s.closed = nil, true; client == nil {
		return nil
	}
	// Disconnect says goodbye to the server, which may be down.
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	return client.Disconnect(ctx)
}

// collections are the three that make up a store.
type collections struct {
	policies, extras, changes *mongo.Collection
}

func (s *mongoStore) connect() (collections, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return collections{}, mongo.ErrClientDisconnected
	}
	if s.client == nil {
		client, err := mongo.Connect(options.Client().SetAppName("riskgate").SetServerSelectionTimeout(5 * time.Second).ApplyURI(s.uri))
		if err != nil {
			return collections{}, err
		}
		s.client = client
	}
	db := s.client.Database(s.database)
	return collections{
		policies: db.Collection(s.collection),
		extras:   db.Collection("riskgate_" + s.collection + "_extras"),
		changes:  db.Collection("riskgate_" + s.collection + "_changes"),
	}, nil
}

// snapshot is the collections at a moment when no change began. One that ended
// meanwhile still counts as pending, which does no harm.
type snapshot struct {
	latest   changeDocument // without its body; Number is 0 if there is none
	policies map[string]string
	extras   map[string]string
}

func (c collections) snapshot(ctx context.Context) (snapshot, error) {
	latest, err := c.latest(ctx)
	for err == nil {
		snap := snapshot{latest: latest, policies: map[string]string{}, extras: map[string]string{}}
		if err = c.fill(ctx, snap); err != nil {
			break
		}
		if latest, err = c.latest(ctx); err == nil && latest.Number == snap.latest.Number {
			return snap, nil
		}
	}
	return snapshot{}, err
}

func (c collections) latest(ctx context.Context) (changeDocument, error) {
	var latest changeDocument
	err := c.changes.FindOne(ctx, bson.D{}, options.FindOne().SetSort(bson.M{"_id": -1}).SetProjection(bson.M{"done": 1})).Decode(&latest)
	if errors.Is(err, mongo.ErrNoDocuments) {
		return changeDocument{Done: true}, nil
	}
	return latest, err
}

func (c collections) fill(ctx context.Context, snap snapshot) error {
	policies, err := findAll[policyDocument](ctx, c.policies, options.Find().SetProjection(bson.M{"policy_str": 1}))
	if err != nil {
		return err
	}
	for _, doc := range policies {
		snap.policies[doc.UID] = doc.Policy
	}
	extras, err := findAll[extrasDocument](ctx, c.extras, options.Find())
	for _, doc := range extras {
		if doc.V > extrasFormat {
			return newerFormat(c.extras.Name(), doc.V, extrasFormat)
		}
		snap.extras[doc.UID] = doc.Extras
	}
	return err
}

func findAll[Document any](ctx context.Context, from *mongo.Collection, o *options.FindOptionsBuilder) ([]Document, error) {
	cursor, err := from.Find(ctx, bson.D{}, o)
	if err != nil {
		return nil, err
	}
	var documents []Document
	err = cursor.All(ctx, &documents)
	return documents, err
}

// stamp hashes the documents themselves, since Py-ABAC leaves no other trace
// of a change.
func (snap snapshot) stamp() string {
	sum := sha256.New()
	fmt.Fprintln(sum, snap.latest.Number, snap.latest.Done)
	for _, uid := range slices.Sorted(maps.Keys(snap.policies)) {
		fmt.Fprintf(sum, "%s\x00%s\x00%s\x00", uid, snap.policies[uid], snap.extras[uid])
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// plainPolicies parses Py-ABAC's collection.
func (snap snapshot) plainPolicies(store string) ([]policy.Policy, error) {
	policies := make([]policy.Policy, 0, len(snap.policies))
	for _, uid := range slices.Sorted(maps.Keys(snap.policies)) {
		p, err := parseStored(store, uid, standardJSON(snap.policies[uid]))
		if err != nil {
			return nil, err
		}
		policies = append(policies, p)
	}
	return policies, nil
}

func (s *mongoStore) Read(ctx context.Context, known string) (Contents, error) {
	c, err := s.connect()
	if err != nil {
		return Contents{}, named(s.name, err)
	}
	snap, err := c.snapshot(ctx)
	if err == nil {
		err = s.notVanished(ctx, c, snap)
	}
	if err != nil {
		return Contents{}, named(s.name, err)
	}
	stamp := snap.stamp()
	if stamp == known {
		return Contents{}, ErrUnchanged
	}
	policies, err := s.policies(ctx, c, snap)
	return Contents{Policies: policies, Stamp: stamp}, named(s.name, err)
}

func (s *mongoStore) notVanished(ctx context.Context, c collections, snap snapshot) error {
	if len(snap.policies) > 0 {
		s.hadPolicies.Store(true)
		return nil
	}
	if !s.hadPolicies.Load() {
		return nil
	}
	names, err := c.policies.Database().ListCollectionNames(ctx, bson.M{"name": s.collection})
	if err == nil && len(names) == 0 {
		return errVanished
	}
	return err
}

// policies joins Py-ABAC's policies with their extras and the pending change.
func (s *mongoStore) policies(ctx context.Context, c collections, snap snapshot) ([]policy.Policy, error) {
	policies, err := snap.plainPolicies(s.name)
	if err != nil {
		return nil, err
	}
	pendingExtras := map[string]policy.Extras{}
	if !snap.latest.Done {
		pending, err := c.change(ctx, snap.latest.Number)
		if err != nil {
			return nil, err
		}
		policies = withPending(policies, plainEdits(pending.Edits), s.name)
		for _, edit := range pending.Edits {
			if edit.After != nil {
				pendingExtras[edit.UID] = edit.After.Extras()
			}
		}
	}
	for i := range policies {
		p := &policies[i]
		extras, ok := pendingExtras[p.UID]
		if text := snap.extras[p.UID]; !ok && text != "" {
			if err := json.Unmarshal([]byte(text), &extras); err != nil {
				return nil, fmt.Errorf("the extra fields of policy %q: %w", p.UID, err)
			}
		}
		// Py-ABAC may have turned a deny into an allow, which has no extras.
		if p.Effect == engine.Deny {
			p.Message, p.Mode, p.SignInAgain = extras.Message, extras.Mode, extras.SignInAgain
		}
	}
	return policies, nil
}

func (c collections) change(ctx context.Context, number int64) (Change, error) {
	var doc changeDocument
	if err := c.changes.FindOne(ctx, bson.M{"_id": number}).Decode(&doc); err != nil {
		return Change{}, err
	}
	return doc.change()
}

func (s *mongoStore) History(ctx context.Context) ([]Change, error) {
	c, err := s.connect()
	if err != nil {
		return nil, named(s.name, err)
	}
	docs, err := findAll[changeDocument](ctx, c.changes, options.Find().SetSort(bson.M{"_id": 1}))
	history := make([]Change, len(docs))
	for i := 0; i < len(docs) && err == nil; i++ {
		history[i], err = docs[i].change()
	}
	return history, named(s.name, err)
}
