package standin

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"time"
)

var (
	errFunction = &exception{"invalidrecord", "The stand-in has no such function."}
	errSignedIn = &exception{"servicerequireslogin", "Web service is not available. (The session has been logged out or has expired.)"}
	errToken    = &exception{"invalidtoken", "Invalid token - token not found"}
)

// arguments are those of all the functions. Moodle's JavaScript sends ids as numbers
// or as strings, and json.Number takes both.
type arguments struct {
	DatabaseID json.Number `json:"databaseid"`
	EntryID    json.Number `json:"entryid"`
	Data       []field     `json:"data"`
}

type field struct {
	// Value is itself JSON, so a text arrives in quotes.
	Value string `json:"value"`
}

// call runs one web service function and returns its JSON result.
func (s *Site) call(user account, function string, args arguments) (any, error) {
	switch function {
	case "core_session_touch":
		return true, nil
	case "core_webservice_get_site_info":
		return map[string]any{"sitename": "Stand-in course site", "username": user.Username, "userid": user.ID}, nil
	case "mod_data_get_entries":
		a, _, err := s.activity(0, number(args.DatabaseID.String()), 0)
		if err != nil {
			return nil, err
		}
		entries, err := s.Entries(a)
		return map[string]any{"entries": entries, "totalcount": len(entries)}, err
	case "mod_data_add_entry":
		a, _, err := s.activity(0, number(args.DatabaseID.String()), 0)
		if err != nil {
			return nil, err
		}
		var title string
		if len(args.Data) > 0 {
			title = strings.Trim(args.Data[0].Value, `"`)
		}
		id, err := s.AddEntry(a, user.Username, cmp.Or(title, "Untitled"))
		return map[string]any{"newentryid": id}, err
	case "mod_data_delete_entry":
		id := number(args.EntryID.String())
		a, _, err := s.activity(0, 0, id)
		if err != nil {
			return nil, err
		}
		return map[string]any{"status": true}, s.deleteEntry(user, a, id)
	}
	return nil, errFunction
}

type batchReply struct {
	Error     bool       `json:"error"`
	Data      any        `json:"data,omitempty"`
	Exception *exception `json:"exception,omitempty"`
}

// ajax runs a batch and, as Moodle does, stops at the first call that fails.
func (s *Site) ajax(v *visit) error {
	var calls []struct {
		Function string    `json:"methodname"`
		Args     arguments `json:"args"`
	}
	if json.NewDecoder(v.r.Body).Decode(&calls) != nil {
		return v.json(map[string]string{"error": "Invalid json in request", "errorcode": "codingerror"})
	}
	if err := s.resumeSession(v); err != nil {
		return err
	}
	replies := []batchReply{}
	for _, c := range calls {
		var data any
		err := v.requireSesskey()
		if v.user.ID == 0 {
			err = errSignedIn
		}
		if err == nil {
			data, err = s.call(v.user, c.Function, c.Args)
		}
		if e, ok := errors.AsType[*exception](err); ok {
			return v.json(append(replies, batchReply{Error: true, Exception: e}))
		}
		if err != nil {
			return err
		}
		replies = append(replies, batchReply{Data: data})
	}
	return v.json(replies)
}

func (s *Site) token(v *visit) error {
	user, err := s.authenticate(v)
	if err != nil {
		return err
	}
	if user.ID == 0 {
		return v.json(map[string]string{"error": "Invalid login, please try again", "errorcode": "invalidlogin"})
	}
	secret := make([]byte, 16)
	rand.Read(secret)
	token := hex.EncodeToString(secret)
	if err := s.Exec("INSERT INTO {external_tokens} (token, userid, timecreated) VALUES (?, ?, ?)", token, user.ID, time.Now().Unix()); err != nil {
		return err
	}
	return v.json(map[string]any{"token": token, "privatetoken": nil})
}

// withToken answers with what run returns for the token's owner. Web services ignore the cookie.
func (s *Site) withToken(v *visit, token string, run func(account) (any, error)) error {
	user, err := s.account("SELECT userid FROM {external_tokens} WHERE token = ?", token)
	if err != nil {
		return err
	}
	var result any
	if err = errToken; user.ID != 0 {
		result, err = run(user)
	}
	if e, ok := errors.AsType[*exception](err); ok {
		return v.json(map[string]string{"exception": "moodle_exception", "errorcode": e.Code, "message": e.Message})
	}
	if err != nil {
		return err
	}
	return v.json(result)
}

func (s *Site) rest(v *visit) error {
	return s.withToken(v, v.param("wstoken"), func(user account) (any, error) {
		return s.call(user, v.param("wsfunction"), arguments{
			DatabaseID: json.Number(v.param("databaseid")),
			EntryID:    json.Number(v.param("entryid")),
			Data:       []field{{v.param("data[0][value]")}},
		})
	})
}

// upload keeps nothing: a size and a hash show that a file came through the gateway intact.
func (s *Site) upload(v *visit) error {
	type file struct {
		Name string `json:"filename"`
		Size int64  `json:"filesize"`
		Hash string `json:"sha256"`
	}
	return s.withToken(v, v.r.URL.Query().Get("token"), func(account) (any, error) {
		parts, err := v.r.MultipartReader()
		if err != nil {
			return nil, &exception{"nofile", "The request holds no file."}
		}
		files := []file{}
		for {
			part, err := parts.NextPart()
			if errors.Is(err, io.EOF) {
				return files, nil
			}
			if err != nil {
				return nil, err
			}
			hash := sha256.New()
			size, err := io.Copy(hash, part)
			if err != nil {
				return nil, err
			}
			if part.FileName() != "" {
				files = append(files, file{part.FileName(), size, hex.EncodeToString(hash.Sum(nil))})
			}
		}
	})
}
