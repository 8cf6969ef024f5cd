package standin

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strconv"
)

// GraderPath is the gradebook's form. It is saved by a POST with id, sesskey and GradeField.
const GraderPath = "/grade/report/grader/index.php"

var errGrade = &exception{"badgrade", "A grade is a whole number from 0 to 100."}

// GradeField names the input of a student's grade: student1 has the id 3, and student2 has 4.
func GradeField(userID int64) string { return fmt.Sprintf("grade[%d][1]", userID) }

// gradeRow is a student's line in the gradebook.
type gradeRow struct {
	UserID         int64
	Username, Name string
	Grade          int
}

// Field is for the template.
func (g gradeRow) Field() string { return GradeField(g.UserID) }

// Grade returns a student's grade. student1 starts with 91, and student2 with 57.
func (s *Site) Grade(username string) (grade int, err error) {
	err = s.db.QueryRow(s.sql("SELECT grade FROM {user} WHERE username = ?"), username).Scan(&grade)
	return grade, err
}

func (s *Site) gradebook(user account) (book []gradeRow, err error) {
	if !user.Teacher {
		return nil, errPermission
	}
	rows, err := s.db.Query(s.sql(`SELECT u.id, u.username, u.firstname, u.grade
		FROM {user} u JOIN {role_assignments} a ON a.userid = u.id AND a.roleid = 5 ORDER BY u.id`))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var g gradeRow
		if err := rows.Scan(&g.UserID, &g.Username, &g.Name, &g.Grade); err != nil {
			return nil, err
		}
		book = append(book, g)
	}
	return book, rows.Err()
}

func (s *Site) grader(v *visit) error {
	book, err := s.gradebook(v.user)
	if err != nil {
		return err
	}
	data := view{Title: "Grades", Grades: book}
	if v.r.Method == http.MethodPost {
		if err := s.saveGrades(v, book); err != nil {
			return err
		}
		data.Notice = "Grades saved"
	}
	return v.render(http.StatusOK, "grader", data)
}

// saveGrades stores the grades that the form gives, and puts them in book.
func (s *Site) saveGrades(v *visit, book []gradeRow) error {
	if err := v.requireSesskey(); err != nil {
		return err
	}
	for i, g := range book {
		text := v.param(g.Field())
		if text == "" {
			continue
		}
		grade, err := strconv.Atoi(text)
		if err != nil || grade < 0 || grade > 100 {
			return errGrade
		}
		if err := s.Exec("UPDATE {user} SET grade = ? WHERE id = ?", grade, g.UserID); err != nil {
			return err
		}
		book[i].Grade = grade
	}
	return nil
}

func (s *Site) gradeTable(user account) ([][]string, error) {
	book, err := s.gradebook(user)
	table := [][]string{{"Username", "Name", "Grade"}}
	for _, g := range book {
		table = append(table, []string{g.Username, g.Name, strconv.Itoa(g.Grade)})
	}
	return table, err
}

func (s *Site) grades(v *visit) error {
	table, err := s.gradeTable(v.user)
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "grades", view{Title: "Export grades", Table: table})
}

func (s *Site) exportGrades(v *visit) error {
	table, err := s.gradeTable(v.user)
	if err != nil {
		return err
	}
	if err := v.requireSesskey(); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="SCI101 Grades.csv"`)
	return csv.NewWriter(v.w).WriteAll(table)
}
