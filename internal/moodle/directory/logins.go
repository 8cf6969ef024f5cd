package directory

import (
	"context"
	"strconv"
	"time"
)

// RecentLogins counts the last few people who signed in after a given time, and
// those of them who have a session where the directory looks for one. It is for
// diagnosis: the query reads the table of users through.
func (d *Directory) RecentLogins(ctx context.Context, since time.Time) (people, found int, err error) {
	s, err := d.site(ctx)
	if err != nil {
		return 0, 0, err
	}
	q := d.db.statement()
	// A row from before the login is left over from another session store.
	q.add(`SELECT u.id, (SELECT count(*) FROM {sessions} s WHERE s.userid = u.id AND s.timecreated > u.currentlogin - 60)
		FROM (SELECT id, currentlogin FROM {user} WHERE currentlogin > %d AND id <> %d ORDER BY currentlogin DESC LIMIT 20) u`,
		since.Unix(), s.GuestID)
	var users []int64
	err = d.db.query(ctx, q, func(row scanner) error {
		var user, rows int64
		err := row.Scan(&user, &rows)
		users, found = append(users, user), found+int(min(rows, 1))
		return err
	})
	if err != nil || d.redis == nil || s.RedisKeepsRows() {
		return len(users), found, err
	}
	found = 0
	for _, user := range users {
		sessions, err := d.redis.client.HLen(ctx, d.redis.prefix+"user_"+strconv.FormatInt(user, 10)).Result()
		if err != nil {
			return 0, 0, d.redis.health.note(err)
		}
		found += int(min(sessions, 1))
	}
	return len(users), found, nil
}
