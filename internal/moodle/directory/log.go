package directory

import (
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	logTable = "logstore_standard_log"
	// logColumns leaves out `other`, which holds personal data.
	logColumns = "id eventname userid realuserid relateduserid timecreated origin ip"
)

// LogRow is a row of Moodle's standard log.
type LogRow struct {
	ID int64
	// Event is the event's class, such as `\core\event\course_viewed`.
	Event string
	// User is the account. With "log in as", RealUser is the person; otherwise it is 0.
	User, RealUser int64
	// Affected is the user to whom it was done, or 0.
	Affected int64
	// Time is in seconds since 1970.
	Time int64
	// Origin is "web", "ws", "restore" or "cli".
	Origin, IP string
}

// LogGrantError says that the account may not read the log, which no request needs.
type LogGrantError struct {
	// Table has its prefix, and Grant is the statement that opens it.
	Table, Grant string
}

func (e *LogGrantError) Error() string {
	return fmt.Sprintf("the database account may not read %s; give it this optional grant, or name a file exported from Moodle's log report:\n  %s", e.Table, e.Grant)
}

// LogSpan returns the ids of the first row written at or after since, and of the last row.
// Without such rows, both are 0.
func (d *Directory) LogSpan(ctx context.Context, since time.Time) (first, last int64, err error) {
	if err := d.mayReadLog(ctx); err != nil {
		return 0, 0, err
	}
	q := d.db.statement()
	// Rows are written in batches, so ids are not quite in the order of times.
	q.add(`SELECT (SELECT min(id) FROM (SELECT id FROM {%[1]s} WHERE timecreated >= %[2]d ORDER BY timecreated LIMIT 1000) oldest),
		(SELECT max(id) FROM {%[1]s})`, logTable, max(since.Unix(), 0))
	var from, to sql.NullInt64
	if err := d.db.query(ctx, q, func(row scanner) error { return row.Scan(&from, &to) }); err != nil || !from.Valid {
		return 0, 0, err
	}
	return from.Int64, to.Int64, nil
}

func (d *Directory) mayReadLog(ctx context.Context) error {
	s, err := d.site(ctx)
	if err != nil {
		return err
	}
	q := d.db.statement()
	switch d.reach(s, columnsOf(logTable, logColumns)...) {
	case readable:
		return nil
	case absent:
		return fmt.Errorf("the database has no table %s%s: Moodle's standard log is not installed", d.db.prefix, logTable)
	}
	s.doubted.Store(true)
	var server, account, database string
	if err := d.db.ask(ctx, d.db.about, func(row scanner) error { return row.Scan(&server, &account, &database) }); err != nil {
		return err
	}
	table := d.db.prefix + logTable
	return &LogGrantError{table, fmt.Sprintf("GRANT SELECT (%s) ON %s TO %s;", strings.ReplaceAll(logColumns, " ", ", "), q.quoted(table), account)}
}

// ReadLog appends the first rows whose ids lie from first to last, up to limit of them.
// It walks the primary key, and holds no transaction between calls.
func (d *Directory) ReadLog(ctx context.Context, rows []LogRow, first, last int64, limit int) ([]LogRow, error) {
	q := d.db.statement()
	q.add(`SELECT id, eventname, userid, COALESCE(realuserid, 0), COALESCE(relateduserid, 0), timecreated, COALESCE(origin, ''), COALESCE(ip, '')
		FROM {%s} WHERE id >= %d AND id <= %d ORDER BY id LIMIT %d`, logTable, first, last, limit)
	var r LogRow
	into := []any{&r.ID, &r.Event, &r.User, &r.RealUser, &r.Affected, &r.Time, &r.Origin, &r.IP}
	err := d.db.query(ctx, q, func(row scanner) error {
		err := row.Scan(into...)
		rows = append(rows, r)
		return err
	})
	return rows, err
}

// Author is what a reader of the log needs to know of an account, as it is today.
type Author struct {
	Username string
	// Role is, of those that they have anywhere, the one that Moodle sorts first; or "".
	Role             string
	SiteAdmin, Staff bool
}

var (
	userDeleted = Column{"user", "deleted"}
	// deletedName is what Moodle renames a deleted account to: its address and the time.
	deletedName = regexp.MustCompile(`@.*\.\d{10}$`)
)

// Authors returns the accounts whose ids lie from first to last, less the guest and the deleted.
func (d *Directory) Authors(ctx context.Context, first, last int64) (map[int64]*Author, error) {
	s, err := d.site(ctx)
	if err != nil {
		return nil, err
	}
	q, live := d.db.statement(), ""
	if d.reach(s, userDeleted) == readable {
		live = "AND u.deleted = 0"
	}
	q.add(`SELECT DISTINCT u.id, u.username, r.shortname, r.sortorder FROM {user} u
		LEFT JOIN {role_assignments} a ON a.userid = u.id LEFT JOIN {role} r ON r.id = a.roleid
		WHERE u.id >= %d AND u.id <= %d AND u.id <> %d %s ORDER BY r.sortorder`, first, last, s.GuestID, live)
	authors := map[int64]*Author{}
	return authors, d.db.query(ctx, q, func(row scanner) error {
		var (
			id    int64
			name  string
			role  sql.NullString
			order sql.NullInt64
		)
		if err := row.Scan(&id, &name, &role, &order); err != nil || name == "" || live == "" && deletedName.MatchString(name) {
			return err
		}
		a := authors[id]
		if a == nil {
			a = &Author{Username: name, Role: role.String, SiteAdmin: slices.Contains(s.SiteAdmins, id)}
			authors[id] = a
		}
		a.Staff = a.Staff || a.SiteAdmin || role.Valid && s.staffRoles.has(role.String)
		return nil
	})
}
