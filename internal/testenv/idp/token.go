package idp

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"

	"github.com/go-jose/go-jose/v4"
)

// token answers as the protocol does, and then signs the ID token anew if the behaviour changes it.
func (p *Provider) token(protocol http.Handler, w http.ResponseWriter, r *http.Request) {
	recorded := httptest.NewRecorder()
	protocol.ServeHTTP(recorded, r)
	body := recorded.Body.Bytes()
	if recorded.Code == http.StatusOK && (p.behaviour.IDToken != nil || p.behaviour.WrongKey) {
		var err error
		if body, err = p.reissue(body); err != nil {
			p.t.Errorf("changing the ID token: %v", err)
		}
	}
	maps.Copy(w.Header(), recorded.Header())
	w.WriteHeader(recorded.Code)
	_, _ = w.Write(body)
}

func (p *Provider) reissue(body []byte) ([]byte, error) {
	var reply, claims Claims
	if err := json.Unmarshal(body, &reply); err != nil {
		return nil, err
	}
	raw, _ := reply["id_token"].(string)
	token, err := jose.ParseSignedCompact(raw, []jose.SignatureAlgorithm{jose.ES256})
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(token.UnsafePayloadWithoutVerification(), &claims); err != nil {
		return nil, err
	}
	if p.behaviour.IDToken != nil {
		p.behaviour.IDToken(claims)
	}
	if reply["id_token"], err = p.sign(claims); err != nil {
		return nil, err
	}
	return json.Marshal(reply)
}

func (p *Provider) sign(claims Claims) (string, error) {
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	key := p.key
	if p.behaviour.WrongKey {
		if key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader); err != nil {
			return "", err
		}
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: jose.JSONWebKey{Key: key, KeyID: keyID}}, nil)
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}
