package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"github.com/riskgate/riskgate/internal/testenv"
)

const (
	withFactors = "\nconfirmation {\nmethods passkey totp mail\n}"
	totpSeed    = "MFRGGZDFMZTWQ2LK"
)

var lastTerm = time.Now().AddDate(0, -4, 0)

// addFactor stores a factor of teacher1's as Moodle's set-up page would.
func (s *confirmSite) addFactor(kind, secret string, made time.Time) {
	s.t.Helper()
	must(s.t, s.Exec(`INSERT INTO {tool_mfa} (userid, factor, secret, timecreated, lastverified)
		SELECT id, ?, ?, ?, 0 FROM {user} WHERE username = 'teacher1'`, kind, secret, made.Unix()))
}

// addPasskey returns the key as the JSON that a virtual authenticator takes.
func (s *confirmSite) addPasskey(host string, made time.Time) map[string]any {
	s.t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(s.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(s.t, err)
	public, err := x509.MarshalPKIXPublicKey(key.Public())
	must(s.t, err)
	// The id differs between the two alphabets of base64, and needs padding.
	id := []byte("\xfb\xff\xfe" + rand.Text())
	secret, err := json.Marshal(map[string]any{
		"rpId": host, "credentialId": id, "credentialPublicKey": string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public})),
	})
	must(s.t, err)
	s.addFactor("webauthn", string(secret), made)
	// It is a synced one, of which 4.3 keeps no note.
	return map[string]any{
		"credentialId": id, "rpId": host, "privateKey": private, "isResidentCredential": false, "signCount": 0,
		"backupEligibility": true, "backupState": true,
	}
}

// totpCode returns the code of so many steps from now.
func totpCode(t testing.TB, steps int64) string {
	t.Helper()
	out, err := exec.Command(testenv.Need(t, "oathtool"), "--totp", "--base32", fmt.Sprint("--now=@", time.Now().Unix()+30*steps), totpSeed).Output()
	must(t, err)
	return strings.TrimSpace(string(out))
}

func TestAPasskeyInChromium(t *testing.T) {
	s := startConfirmSite(t, askOnSaving)
	s.addPasskey("localhost", lastTerm)
	credential := s.addPasskey("localhost", lastTerm)
	tab := openGradebookTab(t, s).saveGrade("80").offers("passkey pass")

	_, err := chromedp.Call(tab.ctx, webauthn.Enable, webauthn.EnableParams{})
	must(t, err)
	key, err := chromedp.Call(tab.ctx, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{
		Options: &webauthn.VirtualAuthenticatorOptions{Protocol: "ctap2", Transport: "usb", AutomaticPresenceSimulation: true},
	})
	must(t, err)
	// The page asks by itself, and this authenticator has neither key yet.
	tab.choose("passkey")
	testenv.Eventually(t, func() error {
		if tab.run(tab.element("#passkey-failed")+".hidden") == "true" {
			return errors.New("the page tells of no failure")
		}
		return nil
	})

	// Chromium refuses a field that webauthn.Credential always sends.
	add := cdp.Command[map[string]any, cdp.Empty]{Method: webauthn.CommandAddCredential}
	_, err = chromedp.Call(tab.ctx, add, map[string]any{"authenticatorId": key.AuthenticatorID, "credential": credential})
	must(t, err)
	tab.press("#use-passkey")
	s.expectGrade(originalGrade)
	tab.finish()
	s.expectGrade(80)
	want := []string{"asked", "begun passkey", "passed passkey", "used"}
	if steps := s.caddy.Steps(len(want)); !slices.Equal(steps, want) {
		t.Errorf("the log has %q, want %q", steps, want)
	}
}

func TestTOTPInChromium(t *testing.T) {
	s := startConfirmSite(t, askOnSaving+withFactors)
	s.addFactor("totp", totpSeed, lastTerm)
	tab := openGradebookTab(t, s).saveGrade("80").offers("totp pass").choose("totp")
	code := totpCode(t, 1)
	tab.answer(code[:3] + " " + code[3:]).finish()
	s.expectGrade(80)
}

func TestATOTPCodePassesOnce(t *testing.T) {
	s := startConfirmSite(t, askOnSaving+withFactors)
	s.addFactor("totp", totpSeed, lastTerm)
	owner, thief := s.teacher(homeAddress), s.teacher(thiefAddress)
	ownersPage, thiefsPage := owner.Choose(owner.SaveGrade(80), "totp"), thief.Choose(thief.SaveGrade(0), "totp")
	code := totpCode(t, 1) // good for a minute at least
	owner.Continue(owner.Answer(ownersPage, code)).expect(t, 200, "Grades saved")
	thief.Answer(thiefsPage, code).expect(t, 403, "Wait a minute")

	// Nor does one pass that was phished for Moodle's login.
	code = totpCode(t, 0)
	must(t, s.Exec("UPDATE {tool_mfa} SET lastverified = ?", time.Now().Unix()))
	thief.Answer(thiefsPage, code).expect(t, 403)
	thief.SaveGrade(0).expect(t, 403)
	s.expectGrade(80)
}

func TestAFactorAddedAfterTheDeviceAppearedIsNotOffered(t *testing.T) {
	s := startConfirmSite(t, "protect"+withFactors)
	s.teacher(homeAddress).SaveGrade(60).expect(t, 200)
	thief := s.teacher(thiefAddress)
	thief.SaveGrade(0).expect(t, 403)
	s.addFactor("totp", totpSeed, time.Now())
	s.addPasskey("127.0.0.1", time.Now())

	choice := thief.SaveGrade(0).expect(t, 403)
	if methods := choice.Methods(t); methods != "mail pass" {
		t.Errorf("with later factors, offered: %s", methods)
	}
	unoffered := choice.MethodForm(t, "pass")
	unoffered.Fields.Set("method", "totp")
	thief.Send(unoffered).expect(t, 403, "Start again")

	must(t, s.Exec("UPDATE {tool_mfa} SET timecreated = ?", lastTerm.Unix()))
	if methods := thief.SaveGrade(0).Methods(t); methods != "passkey totp pass" {
		t.Errorf("with earlier factors, offered: %s", methods)
	}
	s.expectGrade(60)
}

func TestTOTPIsOfferedOnlyWhenChosen(t *testing.T) {
	s := startConfirmSite(t, askOnSaving)
	s.addFactor("totp", totpSeed, lastTerm)
	if methods := s.teacher(homeAddress).SaveGrade(80).Methods(t); methods != "mail pass" {
		t.Errorf("offered: %s", methods)
	}
}
