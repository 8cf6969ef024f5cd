package confirm

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"github.com/tidwall/gjson"
	"golang.org/x/oauth2"
)

const (
	// oidcTimeout bounds all that one step asks of the provider.
	oidcTimeout = 10 * time.Second
	// oidcMetadataLasts is how long metadata and keys are trusted.
	oidcMetadataLasts = time.Hour
	maxOIDCReply      = 1 << 20
)

// oidcAlgorithms are the signatures that only the provider can make.
var oidcAlgorithms = []string{oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA}

// CheckIssuer reports whether a URL can name a provider.
func CheckIssuer(issuer string) error {
	u, err := url.Parse(issuer)
	if err != nil || !protected(u) || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return errors.New("the issuer must be an https:// URL without credentials or a query; http:// is allowed to loopback")
	}
	if before, _, found := strings.Cut(issuer, "/.well-known/"); found {
		return fmt.Errorf("the issuer is the address of its metadata; write %s", before)
	}
	return nil
}

// protected reports whether nobody on the way can read or change what goes to a URL.
func protected(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" && u.Host != "" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost")
}

// oidcProvider is the conversation with the provider, behind the browser's back.
type oidcProvider struct {
	config OIDCConfig
	http   *http.Client
	last   atomic.Pointer[oidcMetadata]
}

// oidcMetadata is the provider as it described itself at one time.
type oidcMetadata struct {
	*oidc.Provider
	oauth   oauth2.Config
	http    *http.Client
	issuer  string
	keysURL string
	keys    *oidc.RemoteKeySet
	read    time.Time
}

func newOIDCProvider(config OIDCConfig) *oidcProvider {
	return &oidcProvider{config: config, http: &http.Client{Timeout: oidcTimeout, Transport: oidcTransport{}}}
}

// oidcTransport holds redirects too to https, and bounds replies, which go-oidc reads whole.
type oidcTransport struct{}

func (oidcTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if !protected(r.URL) {
		return nil, errors.New("not https")
	}
	reply, err := http.DefaultTransport.RoundTrip(r)
	if err == nil {
		reply.Body = http.MaxBytesReader(nil, reply.Body, maxOIDCReply)
	}
	return reply, err
}

// providerFailed words an outage. The libraries' errors quote whole replies.
func providerFailed(step string, err error) error {
	return fmt.Errorf("the provider's %s: %.300s", step, strings.Join(strings.Fields(err.Error()), " "))
}

// known returns the metadata last read, unless it is old or another node began the sign-in.
func (p *oidcProvider) known(ctx context.Context, now time.Time) (*oidcMetadata, error) {
	if last := p.last.Load(); last != nil && now.Sub(last.read) < oidcMetadataLasts {
		return last, nil
	}
	return p.discover(ctx, now)
}

func (p *oidcProvider) discover(ctx context.Context, now time.Time) (*oidcMetadata, error) {
	ctx = oidc.ClientContext(ctx, p.http)
	provider, err := oidc.NewProvider(ctx, p.config.Issuer)
	if err != nil {
		return nil, providerFailed("metadata", err)
	}
	var more struct {
		Keys    string   `json:"jwks_uri"`
		Methods []string `json:"token_endpoint_auth_methods_supported"`
	}
	if err := provider.Claims(&more); err != nil {
		return nil, providerFailed("metadata", err)
	}
	endpoint := provider.Endpoint()
	for _, address := range []string{endpoint.AuthURL, endpoint.TokenURL, more.Keys} {
		if u, err := url.Parse(address); err != nil || !protected(u) {
			return nil, fmt.Errorf("the provider's metadata has the endpoint %.200q; allowed: https://", address)
		}
	}
	// Left to guess, oauth2 would present a refused code twice, and report the wrong refusal.
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	if slices.Contains(more.Methods, "client_secret_post") && !slices.Contains(more.Methods, "client_secret_basic") {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	found := &oidcMetadata{
		Provider: provider, http: p.http, issuer: p.config.Issuer, read: now,
		oauth:   oauth2.Config{ClientID: p.config.ClientID, ClientSecret: p.config.ClientSecret, Scopes: p.config.Scopes, Endpoint: endpoint},
		keysURL: more.Keys, keys: oidc.NewRemoteKeySet(ctx, more.Keys),
	}
	p.last.Store(found)
	return found, nil
}

func (p *oidcProvider) try(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, oidcTimeout)
	defer cancel()
	found, err := p.discover(ctx, time.Now())
	if err != nil {
		return err
	}
	if err := found.tryKeys(ctx); err != nil {
		return providerFailed("keys", err)
	}
	// A made-up code is refused in any case, but most providers look at the client first.
	_, err = found.oauth.Exchange(oidc.ClientContext(ctx, p.http), rand.Text(), oauth2.VerifierOption(oauth2.GenerateVerifier()))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); err == nil ||
		ok && (refusal.ErrorCode == "invalid_grant" || refusal.ErrorCode == "invalid_request") {
		return nil
	}
	return exchangeFailed(err)
}

func (d *oidcMetadata) tryKeys(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, d.keysURL, nil)
	if err != nil {
		return err
	}
	reply, err := d.http.Do(request)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	var set struct{ Keys []json.RawMessage }
	if json.NewDecoder(reply.Body).Decode(&set) != nil ||
		!slices.ContainsFunc(set.Keys, func(key json.RawMessage) bool { return new(jose.JSONWebKey).UnmarshalJSON(key) == nil }) {
		return fmt.Errorf("%s answers %s, with no key", d.keysURL, reply.Status)
	}
	return nil
}

func (d *oidcMetadata) client(callback string) *oauth2.Config {
	client := d.oauth
	client.RedirectURL = callback
	return &client
}

// exchangeFailed leaves out the reply's text, which may repeat the code or the secret.
func exchangeFailed(err error) error {
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return providerFailed("token endpoint", err)
	}
	reason := oauthError(refusal.ErrorCode, refusal.ErrorDescription)
	switch refusal.ErrorCode {
	case "invalid_grant":
		return wrongLogin("the provider refused the code: %s", reason)
	case "invalid_client", "unauthorized_client":
		return fmt.Errorf("the provider refused client_id and client_secret: %s", reason)
	}
	return fmt.Errorf("the provider's token endpoint answered %s (status %d)", reason, refusal.Response.StatusCode)
}

// redeem trades a code for tokens, and verifies the ID token.
func (d *oidcMetadata) redeem(ctx context.Context, claim *Claim, code, verifier string) (*oidcTokens, error) {
	access, err := d.client(claim.Callback).Exchange(oidc.ClientContext(ctx, d.http), code, oauth2.VerifierOption(verifier))
	if err != nil {
		return nil, exchangeFailed(err)
	}
	raw, _ := access.Extra("id_token").(string)
	if raw == "" {
		return nil, errors.New("the provider sent no ID token")
	}
	keys := &watchedKeys{KeySet: d.keys}
	id, err := oidc.NewVerifier(d.issuer, keys, &oidc.Config{
		ClientID: d.oauth.ClientID, SupportedSigningAlgs: oidcAlgorithms, Now: func() time.Time { return claim.Now },
	}).Verify(ctx, raw)
	if keys.outage != nil {
		return nil, providerFailed("keys", keys.outage)
	}
	var claims json.RawMessage
	if err == nil {
		err = id.Claims(&claims)
	}
	if err != nil {
		return nil, wrongLogin("the ID token: %.200s", err)
	}
	return &oidcTokens{access, id, gjson.ParseBytes(claims).Map()}, nil
}

// watchedKeys tells keys that could not be fetched from a bad signature, which the verifier does not.
type watchedKeys struct {
	oidc.KeySet
	outage error
}

func (k *watchedKeys) VerifySignature(ctx context.Context, jwt string) ([]byte, error) {
	payload, err := k.KeySet.VerifySignature(ctx, jwt)
	k.outage = errors.Unwrap(err) // a bad signature has no cause
	return payload, err
}

func (d *oidcMetadata) userInfo(ctx context.Context, access *oauth2.Token) (map[string]gjson.Result, error) {
	var claims json.RawMessage
	info, err := d.UserInfo(oidc.ClientContext(ctx, d.http), oauth2.StaticTokenSource(access))
	if err == nil {
		err = info.Claims(&claims)
	}
	if err != nil {
		return nil, providerFailed("userinfo", errors.New(strings.ReplaceAll(err.Error(), access.AccessToken, "…")))
	}
	return gjson.ParseBytes(claims).Map(), nil
}
