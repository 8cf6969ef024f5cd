package standin

import "net/http"

type activityCard struct {
	Activity
	Intro   string
	Entries int
}

func (s *Site) course(v *visit) error {
	data := view{Title: "Introduction to science"}
	for _, a := range []Activity{Science, ReadingList} {
		a, intro, err := s.activity(a.CMID, 0, 0)
		if err != nil {
			return err
		}
		n, err := s.CountEntries(a)
		if err != nil {
			return err
		}
		data.Activities = append(data.Activities, activityCard{a, intro, n})
	}
	return v.render(http.StatusOK, "course", data)
}

// table runs a query of three columns and puts its rows under a header.
func (s *Site) table(header [3]string, query string) ([][]string, error) {
	rows, err := s.db.Query(s.sql(query))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	table := [][]string{header[:]}
	for rows.Next() {
		row := make([]string, len(header))
		if err := rows.Scan(&row[0], &row[1], &row[2]); err != nil {
			return nil, err
		}
		table = append(table, row)
	}
	return table, rows.Err()
}

func (s *Site) accounts(v *visit) error {
	if !v.user.Admin {
		return errPermission
	}
	table, err := s.table([3]string{"Username", "Name", "Department"}, "SELECT username, firstname, department FROM {user} ORDER BY id")
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "accounts", view{Title: "Accounts", Table: table})
}
