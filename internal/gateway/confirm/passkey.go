package confirm

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"net/url"
	"slices"
	"strings"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// maxAssertion is several times the size of one with the longest id and an RSA signature.
const maxAssertion = 16 << 10

type passkeyMethod struct{ factors Factors }

// NewPasskey returns the method that asks for a passkey or security key that the
// person has set up in Moodle.
func NewPasskey(factors Factors) Method { return passkeyMethod{factors} }

func (passkeyMethod) Name() Name { return Passkey }

func (m passkeyMethod) Usable(ctx context.Context, c *Claim) (bool, error) {
	keys, err := m.keys(ctx, c)
	return len(keys) > 0, err
}

func (m passkeyMethod) Begin(ctx context.Context, c *Claim) (Challenge, error) {
	keys, err := m.keys(ctx, c)
	if err != nil {
		return Challenge{}, err
	}
	if len(keys) == 0 {
		return Challenge{}, fmt.Errorf("%w: the person has no passkey that counts", ErrWrong)
	}
	// As by default in Moodle, a key without a PIN will do: it is the second factor.
	options := protocol.PublicKeyCredentialRequestOptions{RelyingPartyID: keys[0].RPID, UserVerification: protocol.VerificationPreferred}
	if options.Challenge, err = protocol.CreateChallenge(); err != nil {
		return Challenge{}, err
	}
	for _, key := range keys {
		options.AllowedCredentials = append(options.AllowedCredentials,
			protocol.CredentialDescriptor{Type: protocol.PublicKeyCredentialType, CredentialID: key.ID})
	}
	show, err := json.Marshal(options)
	return Challenge{Secret: options.Challenge, Show: string(show)}, err
}

// Check leaves out the signature counter, which Moodle does not keep up, and the backup
// flags, which 4.3 does not store and no version compares.
func (m passkeyMethod) Check(ctx context.Context, c *Claim, challenge Challenge, form url.Values) (Proof, error) {
	answer := form.Get(AnswerField)
	switch {
	case len(challenge.Secret) == 0:
		return Proof{}, fmt.Errorf("%w: no passkey was asked for", ErrWrong)
	case len(answer) > maxAssertion:
		return Proof{}, fmt.Errorf("%w: the assertion has more than %d bytes", ErrWrong, maxAssertion)
	}
	assertion, err := protocol.ParseCredentialRequestResponseBytes([]byte(answer))
	if err != nil {
		return Proof{}, fmt.Errorf("%w: not an assertion", ErrWrong)
	}
	keys, err := m.keys(ctx, c)
	if err != nil {
		return Proof{}, err
	}
	i := slices.IndexFunc(keys, func(key passkey) bool { return bytes.Equal(key.ID, assertion.RawID) })
	if i < 0 {
		return Proof{}, fmt.Errorf("%w: not a passkey that the person had before", ErrWrong)
	}
	const crossOrigin, needsPIN, needsTouch = false, false, true
	err = assertion.Verify(protocol.URLEncodedBase64(challenge.Secret).String(), keys[i].RPID, "", []string{c.Origin}, nil, nil,
		protocol.TopOriginExplicitVerificationMode, crossOrigin, needsPIN, needsTouch, keys[i].cose, protocol.SignaturePolicy{})
	if err != nil {
		return Proof{}, fmt.Errorf("%w: %s", ErrWrong, err.Error()) // the text names the step, and quotes nothing
	}
	return Proof{}, nil
}

// passkey is a registration as Moodle stores it.
type passkey struct {
	RPID string `json:"rpId"`
	ID   []byte `json:"credentialId"`
	PEM  string `json:"credentialPublicKey"`
	cose []byte
}

// keys returns the passkeys that count. One that can't be read, or is from the site's
// former address, does not stand in the way of the others.
func (m passkeyMethod) keys(ctx context.Context, c *Claim) (keys []passkey, err error) {
	origin, err := url.Parse(c.Origin)
	if err != nil {
		return nil, err
	}
	factors, err := earlierFactors(ctx, m.factors, c, directory.Passkey)
	for _, f := range factors {
		if key, err := parsePasskey(f.Secret); err == nil && strings.EqualFold(key.RPID, origin.Hostname()) {
			keys = append(keys, key)
		}
	}
	return keys, err
}

func parsePasskey(secret string) (key passkey, err error) {
	if err := json.Unmarshal([]byte(secret), &key); err != nil {
		return key, err
	}
	block, _ := pem.Decode([]byte(key.PEM))
	if block == nil || len(key.ID) == 0 || key.RPID == "" {
		return key, errors.New("not a registration")
	}
	key.cose, err = coseKey(block.Bytes)
	return key, err
}

// coseKey turns a public key back into the form in which the authenticator gave it.
// Moodle takes one algorithm for each type of key.
func coseKey(der []byte) ([]byte, error) {
	public, err := x509.ParsePKIXPublicKey(der)
	if err != nil {
		return nil, err
	}
	head := func(kind webauthncose.COSEKeyType, algorithm webauthncose.COSEAlgorithmIdentifier) webauthncose.PublicKeyData {
		return webauthncose.PublicKeyData{KeyType: int64(kind), Algorithm: int64(algorithm)}
	}
	switch public := public.(type) {
	case *ecdsa.PublicKey:
		point, err := public.Bytes()
		if err != nil || public.Curve != elliptic.P256() {
			break
		}
		return webauthncbor.Marshal(webauthncose.EC2PublicKeyData{
			PublicKeyData: head(webauthncose.EllipticKey, webauthncose.AlgES256),
			Curve:         int64(webauthncose.P256), XCoord: point[1:33], YCoord: point[33:],
		})
	case *rsa.PublicKey:
		return webauthncbor.Marshal(webauthncose.RSAPublicKeyData{
			PublicKeyData: head(webauthncose.RSAKey, webauthncose.AlgRS256),
			Modulus:       public.N.Bytes(), Exponent: big.NewInt(int64(public.E)).Bytes(),
		})
	case ed25519.PublicKey:
		return webauthncbor.Marshal(webauthncose.OKPPublicKeyData{
			PublicKeyData: head(webauthncose.OctetKey, webauthncose.AlgEdDSA),
			Curve:         int64(webauthncose.Ed25519), XCoord: public,
		})
	}
	return nil, errors.New("not a key for ES256, RS256 or EdDSA")
}
