package moodle

import (
	"slices"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

var (
	zipActions = test{op: isOneOf, path: paramPath{{key: "action"}}, words: []string{"downloaddir", "downloadselected", "zip"}}
	draftItem  = paramPath{{key: "itemid"}}

	// workAreas hold what people hand in or post, as "component" or "component/area". Others hold material.
	workAreas = setOf(`assignsubmission_file assignsubmission_onlinetext blog core_competency mod_data/content
		mod_forum/attachment mod_forum/post mod_glossary/attachment mod_glossary/entry mod_wiki/attachments
		mod_workshop/submission_attachment mod_workshop/submission_content mod_workshop/overallfeedback_attachment
		question/response_attachments question/response_answer user/profile`)

	zippedMaterial = effect{method: Read, export: true}
	zippedWork     = effect{method: Read, export: true, stakes: mustStakes("+people")}
)

// readFileManager adds an export for zipping what is not the person's own. The request names only
// a draft area; Moodle notes with each file in it where it was copied from.
func (rd *reader) readFileManager() {
	rd.readPage()
	if !rd.signedIn() || !rd.passes(&zipActions, rd.params) {
		return
	}
	var items []int64
	rd.values(draftItem, rd.params, func(value string) { items = append(items, phpreq.Int(value)) })
	slices.Sort(items)
	for _, item := range slices.Compact(items) {
		if !rd.spend(queryCost) {
			return
		}
		if err := rd.claimZip(item); err != nil {
			rd.fail(err)
		}
	}
}

func (rd *reader) claimZip(item int64) error {
	origins, known, err := rd.site.directory.DraftOrigins(rd.http.Context(), rd.Person.ID, item)
	if err != nil {
		return err
	}
	switch {
	case !known && rd.Person.Staff():
		// Only staff can open a form on files that are not theirs, and those may be backups.
		rd.claim(claim{effect: backupFile, area: areaNamed("file"), from: len(rd.refs), lost: true})
		return nil
	case len(origins) == 0:
		// There is nothing to zip, unless a replica has yet to get the files.
		if rd.Person.OnlyStaff() {
			rd.claim(claim{effect: zippedMaterial, area: areaNamed("file"), from: len(rd.refs), lost: true})
		}
		return nil
	}
	context := rd.site.tables.kinds["context"]
	refs := make([]directory.Ref, len(origins))
	for i, origin := range origins {
		refs[i] = directory.Ref{Kind: context.row, ID: origin.Context}
	}
	places, err := rd.site.directory.Places(rd.http.Context(), refs)
	if err != nil {
		return err
	}
	for i, origin := range origins {
		if e, exports := zipEffect(origin, rd.Person.StaffAt(places[i])); exports {
			c := claim{effect: e, area: areaNamed("file"), from: len(rd.refs), lost: true, people: strangers}
			if e.contents {
				c.area = areaNamed("backup")
			}
			rd.addNumber(context, origin.Context)
			rd.claim(c)
		}
	}
	return nil
}

func zipEffect(origin directory.Origin, staff bool) (e effect, exports bool) {
	in := func(areas map[string]bool) bool {
		return areas[origin.Component] || areas[origin.Component+"/"+origin.Area]
	}
	switch {
	case in(backupAreas):
		return backupFile, true
	case origin.Component == "user" && origin.Area == "private":
		return e, false
	case in(workAreas):
		// A student finds other people's files only in what they share, such as a group's submission.
		return zippedWork, staff && !origin.Uploaded
	case origin.Context == 0:
		// Moving a file within the draft area loses its origin, but not its uploader.
		return zippedMaterial, staff && !origin.Uploaded
	}
	// What a teacher has uploaded to a course is the course's. A plugin's unknown area may hold work.
	return zippedMaterial, staff || !origin.Uploaded
}
