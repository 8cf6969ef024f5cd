package directory

import (
	"context"
	"database/sql"
	"encoding/base64"
	"regexp"
	"slices"
)

// maxDraftFiles bounds the files read of one draft area. A form fills it from one file area, so a
// few tell where they all came from.
const maxDraftFiles = 200

var draftColumns = columnsOf("files", "contextid component filearea itemid filename userid source")

// Origin is the file area that a draft file is a copy from. Its Context is 0 for a file that was
// uploaded, picked, unzipped or moved since the form was opened.
type Origin struct {
	Context         int64
	Component, Area string
	// Uploaded says that the draft's user also uploaded the original.
	Uploaded bool
}

// DraftOrigins returns the origins of the files in one of a user's draft areas, without repeats.
// It reports false when the account may not read them. The answer is never cached.
func (d *Directory) DraftOrigins(ctx context.Context, user, item int64) (origins []Origin, known bool, err error) {
	err = d.uncached(ctx, func(ctx context.Context, s *site) error {
		if known = d.reach(s, draftColumns...) == readable; !known {
			return nil
		}
		q := d.db.statement()
		// Other people's files and copies come first, so that no number of uploads can hide them.
		q.add(`SELECT f.userid, f.source FROM {context} x
			JOIN {files} f ON f.component = 'user' AND f.filearea = 'draft' AND f.contextid = x.id AND f.itemid = %[1]d
			WHERE x.contextlevel = %[2]d AND x.instanceid = %[3]d AND f.filename <> '.'
			ORDER BY CASE WHEN f.userid = %[3]d THEN 1 ELSE 0 END, CASE WHEN f.source LIKE '%%"original";s:%%' THEN 0 ELSE 1 END
			LIMIT %[4]d`, item, levelUser, user, maxDraftFiles)
		return d.db.query(ctx, q, func(row scanner) error {
			var (
				uploader sql.NullInt64
				source   sql.NullString
			)
			err := row.Scan(&uploader, &source)
			origin := parseOrigin(source.String)
			if origin.Uploaded = uploader.Int64 == user; !slices.Contains(origins, origin) {
				origins = append(origins, origin)
			}
			return err
		})
	})
	return origins, known, err
}

// A copy's source is a serialised object that ends with "original": a serialised array, in base64.
// What precedes it is a name that the uploader chose, hence the anchors.
var (
	draftSource   = regexp.MustCompile(`s:8:"original";s:\d+:"([A-Za-z0-9+/=]+)";}$`)
	fileReference = regexp.MustCompile(`^a:\d+:{s:9:"contextid";i:(\d+);s:9:"component";s:\d+:"(\w*)";s:6:"itemid";[^;]*;s:8:"filearea";s:\d+:"(\w*)";`)
)

func parseOrigin(source string) Origin {
	packed := draftSource.FindStringSubmatch(source)
	if packed == nil {
		return Origin{}
	}
	reference, err := base64.StdEncoding.DecodeString(packed[1])
	fields := fileReference.FindStringSubmatch(string(reference))
	if err != nil || fields == nil {
		return Origin{}
	}
	id, ok := decimal(fields[1])
	if !ok {
		return Origin{}
	}
	return Origin{Context: id, Component: fields[2], Area: fields[3]}
}
