package confirm

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// softKey is an authenticator.
type softKey struct {
	crypto.Signer
	id   []byte
	hash crypto.Hash
}

func newSoftKey(t testing.TB, algorithm string) softKey {
	t.Helper()
	// The id differs between the two alphabets of base64, and needs padding.
	key := softKey{id: []byte("\xfb\xff\xfe" + rand.Text()), hash: crypto.SHA256}
	var err error
	switch algorithm {
	case "ES256":
		key.Signer, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case "RS256":
		key.Signer, err = rsa.GenerateKey(rand.Reader, 2048)
	case "EdDSA":
		_, key.Signer, err = ed25519.GenerateKey(rand.Reader)
		key.hash = 0
	}
	if err != nil {
		t.Fatal(err)
	}
	return key
}

// registration is the key as Moodle stores it; PHP escapes slashes.
func (k softKey) registration(t testing.TB) string {
	t.Helper()
	der, err := x509.MarshalPKIXPublicKey(k.Public())
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(fmt.Sprintf(`{"rpId":"moodle.example.edu","credentialId":%q,"credentialPublicKey":%q,"signatureCounter":null}`,
		base64.StdEncoding.EncodeToString(k.id), pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})), "/", `\/`)
}

// ceremony is what an authenticator signs.
type ceremony struct {
	kind, origin, rpID string
	challenge          []byte
	flags              byte
	framed             bool
}

const touched, backedUp = 0x01, 0x18

func rightCeremony(c Challenge) ceremony {
	return ceremony{kind: "webauthn.get", origin: factorClaim().Origin, rpID: "moodle.example.edu", challenge: c.Secret, flags: touched}
}

func (k softKey) sign(t testing.TB, c ceremony) string {
	t.Helper()
	text := base64.RawURLEncoding.EncodeToString
	client := fmt.Appendf(nil, `{"type":%q,"challenge":%q,"origin":%q,"crossOrigin":%v}`, c.kind, text(c.challenge), c.origin, c.framed)
	site, clientHash := sha256.Sum256([]byte(c.rpID)), sha256.Sum256(client)
	data := append(site[:], c.flags, 0, 0, 0, 0)
	signature, err := crypto.SignMessage(k.Signer, rand.Reader, slices.Concat(data, clientHash[:]), k.hash)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf(`{"id":%q,"rawId":%[1]q,"type":"public-key","response":{"clientDataJSON":%q,"authenticatorData":%q,"signature":%q}}`,
		text(k.id), text(client), text(data), text(signature))
}

func passkeysOf(secrets ...string) Method {
	var factors []directory.Factor
	for _, secret := range secrets {
		factors = append(factors, directory.Factor{Secret: secret, Made: lastYear})
	}
	return NewPasskey(factorList{directory.Passkey: factors})
}

func TestPasskey(t *testing.T) {
	for _, algorithm := range []string{"ES256", "RS256", "EdDSA"} {
		key, stranger, c := newSoftKey(t, algorithm), newSoftKey(t, "ES256"), factorClaim()
		m := passkeysOf("{broken", strings.Replace(stranger.registration(t), "moodle.", "old.", 1), key.registration(t))
		challenge, err := m.Begin(t.Context(), c)
		text := base64.RawURLEncoding.EncodeToString
		options := fmt.Sprintf(`{"challenge":%q,"rpId":"moodle.example.edu","allowCredentials":[{"type":"public-key","id":%q}],"userVerification":"preferred"}`,
			text(challenge.Secret), text(key.id))
		if err != nil || challenge.Show != options {
			t.Fatalf("%s: got %s, %v", algorithm, challenge.Show, err)
		}
		next, _ := m.Begin(t.Context(), c)
		with := func(change func(*ceremony)) string {
			c := rightCeremony(challenge)
			change(&c)
			return key.sign(t, c)
		}
		right := key.sign(t, rightCeremony(challenge))
		for _, answer := range []string{right, with(func(c *ceremony) { c.flags |= backedUp })} {
			if _, err := m.Check(t.Context(), c, challenge, factorAnswer(answer)); err != nil {
				t.Errorf("%s: %v", algorithm, err)
			}
		}
		for name, answer := range map[string]string{
			"another challenge":  key.sign(t, rightCeremony(next)),
			"another origin":     with(func(c *ceremony) { c.origin = "https://moodle.example.edu" }),
			"another site":       with(func(c *ceremony) { c.rpID = "example.edu" }),
			"a registration":     with(func(c *ceremony) { c.kind = "webauthn.create" }),
			"in a frame":         with(func(c *ceremony) { c.framed = true }),
			"untouched":          with(func(c *ceremony) { c.flags = 0 }),
			"the old site's key": stranger.sign(t, rightCeremony(challenge)),
			"a borrowed id":      softKey{stranger.Signer, key.id, stranger.hash}.sign(t, rightCeremony(challenge)),
			"too long":           right + strings.Repeat(" ", maxAssertion),
			"nothing":            "",
		} {
			if _, err := m.Check(t.Context(), c, challenge, factorAnswer(answer)); !errors.Is(err, ErrWrong) || strings.Contains(err.Error(), text(challenge.Secret)) {
				t.Errorf("%s, %s: got %v", algorithm, name, err)
			}
		}
		if _, err := m.Check(t.Context(), c, Challenge{}, factorAnswer(key.sign(t, rightCeremony(Challenge{})))); !errors.Is(err, ErrWrong) {
			t.Errorf("%s, without a challenge: got %v", algorithm, err)
		}
	}
}

func FuzzPasskey(f *testing.F) {
	key := newSoftKey(f, "EdDSA")
	f.Add(key.registration(f), key.sign(f, rightCeremony(Challenge{Secret: []byte("an old challenge")})))
	f.Fuzz(func(t *testing.T, secret, answer string) {
		_, err := passkeysOf(secret).Check(t.Context(), factorClaim(), Challenge{Secret: []byte(rand.Text())}, factorAnswer(answer))
		if !errors.Is(err, ErrWrong) {
			t.Fatalf("got %v", err)
		}
	})
}
