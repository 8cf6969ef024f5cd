package standin

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// account is a user; the zero value is nobody.
type account struct {
	ID             int64
	Username, Name string
	Admin, Teacher bool
}

// Sesskey is the sesskey of the session whose cookie has the given value. Pages also
// carry it where Moodle's do, as "sesskey":"…" in M.cfg.
func Sesskey(sid string) string {
	sum := sha256.Sum256([]byte("sesskey " + sid))
	return hex.EncodeToString(sum[:5])
}

func (v *visit) requireSesskey() error {
	if v.param("sesskey") != Sesskey(v.sid) {
		return errSesskey
	}
	return nil
}

// account finds the user whose id the given SQL expression yields.
func (s *Site) account(idExpression, arg string) (account, error) {
	var a account
	err := s.db.QueryRow(s.sql(`SELECT u.id, u.username, u.firstname, u.username = 'admin',
		u.username = 'admin' OR EXISTS (SELECT 1 FROM {role_assignments} WHERE userid = u.id AND roleid < 5)
		FROM {user} u WHERE u.id = (`+idExpression+`)`), arg).Scan(&a.ID, &a.Username, &a.Name, &a.Admin, &a.Teacher)
	if errors.Is(err, sql.ErrNoRows) {
		return account{}, nil
	}
	return a, err
}

// authenticate returns nobody for a wrong username or password.
func (s *Site) authenticate(v *visit) (account, error) {
	if v.param("password") != Password {
		return account{}, nil
	}
	return s.account("SELECT id FROM {user} WHERE username = ?", strings.ToLower(strings.TrimSpace(v.param("username"))))
}

// resumeSession finds the cookie's session, or starts one that is not signed in.
func (s *Site) resumeSession(v *visit) error {
	if cookie, err := v.r.Cookie(CookieName); err == nil {
		err := s.db.QueryRow(s.sql("SELECT sid, wantsurl FROM {sessions} WHERE sid = ?"), cookie.Value).Scan(&v.sid, &v.wants)
		if err == nil {
			v.user, err = s.account("SELECT userid FROM {sessions} WHERE sid = ?", v.sid)
		}
		if !errors.Is(err, sql.ErrNoRows) {
			return err
		}
	}
	return s.startSession(v, account{})
}

// startSession replaces the visit's session, so that signing in or out changes the cookie.
func (s *Site) startSession(v *visit, user account) error {
	if err := s.Exec("DELETE FROM {sessions} WHERE sid = ?", v.sid); err != nil {
		return err
	}
	v.sid, v.user = strings.ToLower(rand.Text()), user
	v.w.Header().Del("Set-Cookie")
	http.SetCookie(v.w, &http.Cookie{Name: CookieName, Value: v.sid, Path: v.base + "/", HttpOnly: true})
	now := time.Now().Unix()
	return s.Exec("INSERT INTO {sessions} (sid, userid, wantsurl, timecreated, timemodified) VALUES (?, ?, ?, ?, ?)", v.sid, user.ID, v.wants, now, now)
}

func (s *Site) signedIn(script func(*visit) error) func(*visit) error {
	return s.page(func(v *visit) error {
		if v.user.ID != 0 {
			return script(v)
		}
		if v.r.Method == http.MethodGet {
			wants := strings.TrimPrefix(v.r.URL.RequestURI(), v.base)
			if err := s.Exec("UPDATE {sessions} SET wantsurl = ? WHERE sid = ?", wants, v.sid); err != nil {
				return err
			}
		}
		return v.redirect("/login/index.php")
	})
}

// login redirects on success and on failure; only testsession tells them apart.
func (s *Site) login(v *visit) error {
	if id := v.id("testsession"); id != 0 && id == v.user.ID {
		return v.redirect(cmp.Or(v.wants, "/my/"))
	}
	if v.r.Method != http.MethodPost || v.param("username") == "" {
		return s.loginForm(v)
	}
	user, err := s.authenticate(v)
	if err != nil {
		return err
	}
	if user.ID == 0 {
		if err := s.Exec("UPDATE {sessions} SET sessdata = 'failed' WHERE sid = ?", v.sid); err != nil {
			return err
		}
		return v.redirect("/login/index.php")
	}
	if err := s.startSession(v, user); err != nil {
		return err
	}
	return v.redirect(fmt.Sprintf("/login/index.php?testsession=%d", user.ID))
}

func (s *Site) loginForm(v *visit) error {
	data := view{Title: "Sign in"}
	result, err := s.db.Exec(s.sql("UPDATE {sessions} SET sessdata = NULL WHERE sid = ? AND sessdata = 'failed'"), v.sid)
	if err != nil {
		return err
	}
	if failed, _ := result.RowsAffected(); failed > 0 {
		data.Notice = "Invalid login, please try again."
	}
	return v.render(http.StatusOK, "login", data)
}

func (s *Site) logout(v *visit) error {
	if err := v.requireSesskey(); err != nil {
		return err
	}
	v.wants = ""
	if err := s.startSession(v, account{}); err != nil {
		return err
	}
	return v.redirect("/")
}
