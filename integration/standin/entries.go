package standin

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

const entriesPerPage = 10

// activity finds the activity that a course module id, an instance or an entry names.
func (s *Site) activity(cmid, instance, entry int64) (a Activity, intro string, err error) {
	err = s.db.QueryRow(s.sql(`SELECT m.id, d.id, d.name, d.intro FROM {data} d JOIN {course_modules} m ON m.instance = d.id
		WHERE CASE WHEN ?1 THEN m.id = ?1 WHEN ?3 THEN d.id = (SELECT dataid FROM {data_records} WHERE id = ?3) ELSE d.id = ?2 END`),
		cmid, instance, entry).Scan(&a.CMID, &a.Instance, &a.Name, &intro)
	if errors.Is(err, sql.ErrNoRows) {
		err = errNoRecord
	}
	return a, intro, err
}

// deleteEntry lets students delete their own entries, and teachers anyone's.
func (s *Site) deleteEntry(user account, a Activity, id int64) error {
	result, err := s.db.Exec(s.sql("DELETE FROM {data_records} WHERE id = ? AND dataid = ? AND (userid = ? OR ?)"),
		id, a.Instance, user.ID, user.Teacher)
	if err != nil {
		return err
	}
	if deleted, _ := result.RowsAffected(); deleted == 0 {
		return errPermission
	}
	return nil
}

func (s *Site) viewEntries(v *visit) error {
	a, intro, err := s.activity(v.id("id"), v.id("d"), v.id("rid"))
	if err != nil {
		return err
	}
	data := view{Title: a.Name, Activity: a, Intro: intro}
	doomed, confirmed := v.id("delete"), v.id("confirm") != 0
	if doomed != 0 {
		if err := v.requireSesskey(); err != nil {
			return err
		}
		if confirmed {
			if err := s.deleteEntry(v.user, a, doomed); err != nil {
				return err
			}
			doomed, data.Notice = 0, "Entry deleted"
		}
	}
	entries, err := s.Entries(a)
	if err != nil {
		return err
	}
	if doomed != 0 {
		data.Entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.ID != doomed })
		if len(data.Entries) == 0 {
			return errNoRecord
		}
		return v.render(http.StatusOK, "confirm", data)
	}
	data.Total, data.Pages = len(entries), max(1, (len(entries)+entriesPerPage-1)/entriesPerPage)
	page := min(max(int(v.id("page")), 0), data.Pages-1)
	data.Page, data.Previous, data.Next = page+1, page-1, page+1
	data.Entries = entries[page*entriesPerPage : min(len(entries), (page+1)*entriesPerPage)]
	return v.render(http.StatusOK, "entries", data)
}

func (s *Site) editEntry(v *visit) error {
	a, intro, err := s.activity(v.id("id"), v.id("d"), 0)
	if err != nil {
		return err
	}
	if v.r.Method != http.MethodPost {
		return v.render(http.StatusOK, "edit", view{Title: "New entry", Activity: a, Intro: intro})
	}
	if err := v.requireSesskey(); err != nil {
		return err
	}
	id, err := s.AddEntry(a, v.user.Username, cmp.Or(strings.TrimSpace(v.param("field_1")), "Untitled"))
	if err != nil {
		return err
	}
	return v.redirect(fmt.Sprintf("/mod/data/view.php?d=%d&rid=%d", a.Instance, id))
}
