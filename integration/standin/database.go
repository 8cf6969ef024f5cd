package standin

import (
	"database/sql"
	_ "embed" // schema.sql
	"fmt"
	"strings"

	_ "modernc.org/sqlite" // also the driver that the gateway's sqlite: URLs need
)

//go:embed schema.sql
var schema string

var topics = []string{
	"Pendulum period", "Boiling point of brine", "Leaf cells under the microscope", "Titration of vinegar",
	"Speed of sound in a tube", "Yeast and sugar", "Focal length of a lens", "Cooling curve of wax",
	"Resistance of a pencil line", "Density of river stones", "Spring constant",
}

// sql puts the table prefix into a statement that names its tables as {name}.
func (s *Site) sql(statement string) string {
	return strings.ReplaceAll(strings.ReplaceAll(statement, "{", s.opts.Prefix), "}", "")
}

func (s *Site) createDatabase() error {
	// The write-ahead log lets the gateway read while the site writes.
	db, err := sql.Open("sqlite", s.file+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)")
	if err != nil {
		return err
	}
	db.SetMaxOpenConns(1)
	s.db = db
	if err := s.seed(); err != nil {
		db.Close()
		return fmt.Errorf("creating %s: %w", s.file, err)
	}
	return nil
}

func (s *Site) seed() error {
	if err := s.Exec("BEGIN;" + schema); err != nil {
		return err
	}
	for i := range 408 {
		activity, author := Science, "student1"
		title := fmt.Sprintf("%s, trial %d", topics[i%len(topics)], i/len(topics)+1)
		if i >= 400 {
			activity, title = ReadingList, topics[i%len(topics)]
		}
		// Few of student2's are among the newest, so the first page always has some of student1's.
		if i >= 20 && i < 116 || i >= 384 && i%4 == 1 {
			author = "student2"
		}
		if _, err := s.AddEntry(activity, author, title); err != nil {
			return err
		}
	}
	return s.Exec("COMMIT")
}

// Exec runs SQL on the site's database, for a test that needs other rows. Tables are
// named as {name}, as in Moodle's own code.
func (s *Site) Exec(statement string, args ...any) error {
	_, err := s.db.Exec(s.sql(statement), args...)
	return err
}

// AddStudent enrols one more student, whose password is Password.
func (s *Site) AddStudent(username string) error {
	if err := s.Exec("INSERT INTO {user} (username, firstname) VALUES (?, ?)", username, username); err != nil {
		return err
	}
	return s.Exec("INSERT INTO {role_assignments} (roleid, contextid, userid) SELECT 5, 20, id FROM {user} WHERE username = ?", username)
}

// AddEntry adds an entry by the named user and returns its id.
func (s *Site) AddEntry(a Activity, username, title string) (id int64, err error) {
	err = s.db.QueryRow(s.sql(`INSERT INTO {data_records} (dataid, userid, title)
		VALUES (?, (SELECT id FROM {user} WHERE username = ?), ?) RETURNING id`), a.Instance, username, title).Scan(&id)
	return id, err
}

// Entry is one entry of an activity.
type Entry struct {
	ID       int64  `json:"id"`
	Title    string `json:"title"`
	Username string `json:"username"`
	Author   string `json:"fullname"`
}

// Entries lists an activity's entries, newest first.
func (s *Site) Entries(a Activity) ([]Entry, error) {
	rows, err := s.db.Query(s.sql(`SELECT r.id, r.title, u.username, u.firstname FROM {data_records} r
		JOIN {user} u ON u.id = r.userid WHERE r.dataid = ? ORDER BY r.id DESC`), a.Instance)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	entries := []Entry{}
	for rows.Next() {
		var e Entry
		if err := rows.Scan(&e.ID, &e.Title, &e.Username, &e.Author); err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	return entries, rows.Err()
}

// CountEntries counts an activity's entries.
func (s *Site) CountEntries(a Activity) (n int, err error) {
	err = s.db.QueryRow(s.sql("SELECT count(*) FROM {data_records} WHERE dataid = ?"), a.Instance).Scan(&n)
	return n, err
}

// HasEntry reports whether the entry is still there.
func (s *Site) HasEntry(id int64) (found bool, err error) {
	err = s.db.QueryRow(s.sql("SELECT count(*) > 0 FROM {data_records} WHERE id = ?"), id).Scan(&found)
	return found, err
}
