package moodle

import (
	"fmt"
	"testing"

	"github.com/riskgate/riskgate/internal/testenv"
)

// BenchmarkDelete times all that a delete asks of the database, on a campus with a million
// entries and a million grades.
func BenchmarkDelete(b *testing.B) {
	campus := testenv.Campus{Users: 100_000, Courses: 10_000}
	id, accounts := testenv.CampusID(71), fmt.Sprint(testenv.CampusID(1))
	for n := 2; n <= 30; n++ {
		accounts += fmt.Sprint(",", testenv.CampusID(n))
	}
	for server, start := range testenv.SQLServers {
		b.Run(server, func(b *testing.B) {
			url := start(b).LoadMoodleSite(b, "5.1")
			campus.Populate(b, url)
			campus.AddWork(b, url)
			site := newSite(b, openDirectory(b, url), Options{})
			for _, c := range []struct {
				name, request string
				work          int
			}{
				{"activity", fmt.Sprintf(`CALL core_course_delete_modules {"cmids":[%d]}`, id), 110},
				{"course", fmt.Sprintf(`CALL core_course_delete_courses {"courseids":[%d]}`, id), 200},
				{"category of 20 courses", fmt.Sprintf(`CALL core_course_delete_categories {"categories":[{"id":%d,"recursive":1}]}`, id), Uncounted},
				{"30 accounts", fmt.Sprintf(`CALL core_user_delete_users {"userids":[%s]}`, accounts), 300},
			} {
				b.Run(c.name, func(b *testing.B) {
					for b.Loop() {
						r := request(b, c.request)
						r.Header.Set("Cookie", "MoodleSession="+testenv.CampusSession(50_000))
						reading, err := site.Read(r)
						if err != nil || reading.Accesses[0].OthersWork < c.work {
							b.Fatalf("got %s, %v; want work=%d", describeStakes(reading.Accesses), err, c.work)
						}
						reading.Close()
					}
				})
			}
		})
	}
}
