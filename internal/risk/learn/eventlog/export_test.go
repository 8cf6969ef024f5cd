package eventlog

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var now = time.Date(2026, 12, 24, 12, 0, 0, 0, time.UTC)

const heading = "Time,User full name,Affected user,Event context,Component,Event name,Description,Origin,IP address\n"

// line is a row of an export. what is the description, with a leading id spelt out; then any origin and address.
func line(when, name, what string, from ...string) string {
	if id, rest, _ := strings.Cut(what, " "); number(strings.TrimPrefix(id, "-")) >= 0 {
		what = fmt.Sprintf("The user with id '%s' %s", id, rest)
	}
	from = append(from, []string{"web", "192.0.2.1"}[len(from):]...)
	return fmt.Sprintf("\"%s\",%s,-,Kurs,System,Ereignis,\"%s\",%s,%s\n", when, name, what, from[0], from[1])
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// acts reads a source, and returns a line for each act.
func acts(t *testing.T, source Source, accounts Accounts) (lines []string, tally Tally, err error) {
	t.Helper()
	tally, err = source.Read(t.Context(), Reading{Accounts: accounts, Now: now, Act: func(a *Act) error {
		text := fmt.Sprint(a.Time.Format("01-02 15:04:05 "), a.Person.Username, " ", a.Addr, " ", methodNames[a.Method], " ", a.Kinds.Names(), " ", a.Items)
		for word, set := range map[string]bool{" own": a.Own, " app": a.App, fmt.Sprint(" lost ", a.OthersWork): a.OthersWork > 0} {
			if set {
				text += word
			}
		}
		lines = append(lines, text)
		return nil
	}})
	return lines, tally, err
}

func expectActs(t *testing.T, text string, want ...string) Tally {
	t.Helper()
	got, tally, err := acts(t, &Exports{Paths: []string{write(t, "log.csv", text)}, Zone: time.UTC}, nil)
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v\n%s\nwant\n%s", err, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return tally
}

func at(second int) string { return fmt.Sprintf("13/03/26, 10:00:%02d", second) }

func TestRowsBecomeClicks(t *testing.T) {
	text := heading +
		line(at(9), "Tina", "4 created section number '1' for the course with id '9'", "restore", "192.0.2.1") +
		line(at(9), "Tina", "4 assigned the role with id '5' to the user with id '7'.", "restore", "192.0.2.1") +
		line(at(8), "Stu", "7 has deleted the post with id '3' in the discussion with id '1'.") +
		line(at(7), "Stu", "7 updated a grade item with id '3' of type 'mod'.") +
		line(at(7), "Stu", "7 updated the grade with id '1' for the user with id '7' for the grade item with id '3'.") +
		line(at(6), "Stu", "7 enrolled the user with id '7' using the enrolment method 'self'.", "ws", "2001:db8::7")
	for grade := range 3 { // cron carries out the click of second 1
		text += line(at(5), "Tina", fmt.Sprintf("4 deleted the grade with id '%d' for the user with id '7' for the grade item with id '3'.", grade), "cli", "")
	}
	text += line(at(5), "Tina", "4 deleted the 'assign' activity with course module id '2'.", "cli", "") +
		line(at(1), "Tina", "4 exported grades using the txt export in the gradebook.") +
		line(at(1), "Tina", "4 has logged in.")
	expectActs(t, text,
		"03-13 10:00:01 user 4 192.0.2.1 login [] 1",
		"03-13 10:00:01 user 4 192.0.2.1 export [people] 1",
		"03-13 10:00:05 user 4 192.0.2.1 delete [grades content] 1 lost 3",
		"03-13 10:00:06 user 7 2001:db8::7 read [] 1 app",
		"03-13 10:00:07 user 7 192.0.2.1 read [] 1",
		"03-13 10:00:08 user 7 192.0.2.1 delete [] 1 own",
		"03-13 10:00:09 user 4 192.0.2.1 write [content] 1")
}

// Each of these rows names the teacher beside an address that is not hers.
func TestAnotherPersonsAddressIsNotLearned(t *testing.T) {
	const thief = "203.0.113.66"
	tally := expectActs(t, heading+
		line(at(9), "Tina", "Login failed for user 'tina'. Most likely the password did not match (error ID '3').", "web", thief)+
		line(at(8), "Tina", "4 sent a notification to the user with id '7'.", "web", thief)+
		line(at(7), "Tina", "4 sent a message to the user with id '7'.", "web", thief)+
		line(at(6), "Tina", "4 failed authenticating with MFA.", "web", thief)+
		line(at(5), "Tina", "4 created a backup of the course with the id '2'.", "cli", thief)+
		line(at(4), "-", "-1 updated the grade with id '1' for the user with id '4'.", "web", thief)+
		line(at(3), "Stu", "4 has been helped by some plugin.", "web", thief)+
		line(at(2), "Stu", "7 has logged in.", "web", thief)+
		line(at(1), "Tina", "4 has logged in.")+
		line("12/03/26, 10:00:00", "Tina", "4 viewed the course with id '2'.", "web", "0.0.0.0")+
		line("12/03/26, 10:00:00", "Ed", "9 deleted the 'page' activity with course module id '2'.", "cli", ""),
		"03-13 10:00:01 user 4 192.0.2.1 login [] 1",
		"03-13 10:00:02 user 7 203.0.113.66 login [] 1",
		"03-13 10:00:03 user 7 203.0.113.66 read [] 1")
	if tally.Used() != 3 || tally.NoPerson != 8 || tally.People != 2 {
		t.Errorf("got %+v", tally)
	}
}

func TestLogInAsCountsForTheRealPerson(t *testing.T) {
	for _, format := range []string{"%s as %s", "%s под именем %s", "%[2]sとしての%[1]s"} {
		tally := expectActs(t, heading+
			line(at(4), fmt.Sprintf(format, "Ada Min", "Stu Dent"), "7 viewed the course with id '2'.")+
			line(at(3), fmt.Sprintf(format, "Ada Min", "Ada Min"), "2 has logged in as the user with id '7'.")+
			line(at(2), "Ada Min", "2 viewed the course with id '2'.")+
			line(at(1), "Stu Dent", "7 viewed the course with id '2'.", "web", "198.51.100.7"),
			"03-13 10:00:01 user 7 198.51.100.7 read [] 1",
			"03-13 10:00:02 user 2 192.0.2.1 read [] 1",
			"03-13 10:00:03 user 2 192.0.2.1 write [privileges] 1",
			"03-13 10:00:04 user 2 192.0.2.1 read [] 1")
		if tally.LoggedInAs != 2 {
			t.Errorf("%s: got %+v", format, tally)
		}
	}
	// The admin is in no other row, and a real name may hold the word.
	expectActs(t, heading+line(at(2), "Ada Min as Stu Dent", "7 viewed the course with id '2'.")+line(at(1), "Omar as Salam", "8 has logged in."),
		"03-13 10:00:01 user 8 192.0.2.1 login [] 1")
}

func TestARowWithoutAnIDGoesByAUniqueName(t *testing.T) {
	tally := expectActs(t, heading+
		line(at(6), "-", "User viewed their inbox")+line(at(5), "Li Wei", "User viewed their inbox")+line(at(4), "Stu", "User viewed their inbox")+
		line(at(3), "Li Wei", "9 viewed the course.")+line(at(2), "Li Wei", "8 viewed the course.")+line(at(1), "Stu", "7 viewed the course."),
		"03-13 10:00:01 user 7 192.0.2.1 read [] 1", "03-13 10:00:02 user 8 192.0.2.1 read [] 1",
		"03-13 10:00:03 user 9 192.0.2.1 read [] 1", "03-13 10:00:04 user 7 192.0.2.1 read [] 1")
	if tally.Unnamed != 2 {
		t.Errorf("got %+v", tally)
	}
}

func TestColumnsAreToldByWhatTheyHold(t *testing.T) {
	row := line(at(1), "Stu", "7 viewed the course with id '2'.")
	for _, text := range []string{
		"\ufeffВремя,Полное имя,Затронутый,Контекст,Компонент,Событие,Описание,Источник,IP-адрес\n" + row,
		"Log of March\n\n" + heading + ",,,,,,,,\n" + row + heading + "Total,1\n",
		row,
		"IP address;Description;Time\n192.0.2.1;The user with id '7' viewed the course.;" + at(1),
	} {
		if tally := expectActs(t, text, "03-13 10:00:01 user 7 192.0.2.1 read [] 1"); tally.Rows != 1 {
			t.Errorf("%q: got %+v", text, tally)
		}
	}
}

func TestFaultsOfAFileAreNamed(t *testing.T) {
	good := line(at(1), "Stu", "7 viewed the course.")
	for text, want := range map[string]string{
		"":                    "holds no rows of a Moodle log",
		"name,grade\nStu,5\n": "holds no rows of a Moodle log",
		"Time,Description\n\"" + at(1) + "\",The user with id '7' left.\n": "no column with IP addresses",
		"Time,Name,IP address\n\"" + at(1) + "\",Stu,192.0.2.1\n":          "no column with descriptions",
		heading + line("13/03/26", "Stu", "7 left."):                       "no column with dates and times",
		heading + line("11/10/26, 10:00", "Stu", "7 left."):                "give --dates dmy or --dates mdy",
		heading + line("24/12/26, 15:00", "Stu", "7 left."):                "in the future; give --time-zone",
		heading + good + line("46094.5", "Stu", "7 left."):                 "swapped their days and months",
		heading + good + strings.Repeat(line("####", "Stu", "7 left."), 2): `2 of its 3 rows cannot be read, the first being row 3, whose time "####"`,
	} {
		got, _, err := acts(t, &Exports{Paths: []string{write(t, "log.csv", text)}, Zone: time.UTC}, nil)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "log.csv") || len(got) > 0 {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
	if tally := expectActs(t, heading+good+good[:40], "03-13 10:00:01 user 7 192.0.2.1 read [] 1"); tally.Unreadable != 1 {
		t.Errorf("a download that was cut short: got %+v", tally)
	}
}

// However the rows are shuffled, shared among files and repeated, the acts are the same.
func TestFilesAreMergedOldestFirst(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var rows []string
	for i := range 500 {
		when := now.Add(-time.Duration(i/3) * 7 * time.Hour).Format("2006-01-02 15:04:05")
		rows = append(rows, line(when, "-", fmt.Sprintf("%d deleted the course with id '%d'.", 2+random.IntN(3), i)))
	}
	want, _, err := acts(t, &Exports{Paths: []string{write(t, "all.csv", strings.Join(rows, ""))}, Zone: time.UTC}, nil)
	if err != nil || len(want) < 300 || !slices.IsSorted(want) {
		t.Fatalf("got %v, %v", want, err)
	}
	random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	paths := []string{write(t, "a.csv", strings.Join(rows[:300], "")), write(t, "b.csv", strings.Join(rows[200:], ""))}
	for _, runSize := range []int{7, 100, 1000} {
		got, tally, err := acts(t, &Exports{Paths: paths, Zone: time.UTC, runSize: runSize}, nil)
		if err != nil || !slices.Equal(got, want) || tally.Repeated != 100 {
			t.Errorf("in runs of %d: got %d acts of %d, %+v, %v", runSize, len(got), len(want), tally, err)
		}
	}
}

func FuzzExport(f *testing.F) {
	f.Add(heading + line(at(2), "A as A", "7 has logged in as the user with id '2'.") + line(at(1), "A", "7 deleted the course with id '2'."))
	f.Add(line("5 mars 2026, 2:10 pm", "-", "7 has logged in.") + line("46094.5", "B", "8 left."))
	f.Fuzz(func(t *testing.T, text string) {
		var last time.Time
		tally, err := (&Exports{Paths: []string{write(t, "log.csv", text)}, Zone: time.UTC}).Read(t.Context(), Reading{Now: now, Act: func(a *Act) error {
			if a.Time.Before(last) || a.Time.After(now.Add(clockSlack)) || !a.Addr.IsValid() || a.Person.ID <= 0 || a.Items < 1 {
				t.Errorf("got %+v after %v", a, last)
			}
			last = a.Time
			return nil
		}})
		if err == nil && (tally.Used() < 0 || (tally.Used() == 0) != last.IsZero()) {
			t.Errorf("got %+v", tally)
		}
	})
}
