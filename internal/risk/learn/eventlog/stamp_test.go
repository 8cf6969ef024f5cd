package eventlog

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestTimesInManySpellings(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	want := time.Date(2026, 7, 14, 14, 5, 0, 0, berlin)
	for _, text := range []string{
		"14/07/26, 14:05", "14/07/26, 14:05:00", "14.07.2026 14.05", "14-7-26 2:05 PM", "14/07/26, 2:05 p. m.", "2026-07-14 14:05:00.000",
		"2026-07-14T12:05:00Z", "2026-07-14 15:05:00+03:00", "26年 07月 14日 14:05", "2026/7/14 下午 2:05", "١٤/٠٧/٢٦، ١٤:٠٥",
		"14 July 2026, 2:05:00 PM", "Jul 14, 2026 2:05 pm", "martes, 14 de julio de 2026, 14:05", "14 juil. 26, 14h05", "14 июля 2026, 14:05",
		"46217.586805555555", "46217,586805555555", "1784030700",
	} {
		s, ok := parseStamp(text, false)
		if got, valid := s.in("dmy", berlin); !ok || !valid || !got.Equal(want) {
			t.Errorf("%s: got %v, %v, %v", text, got, ok, valid)
		}
	}
	s, _ := parseStamp("44755.586805555555", true)
	if got, _ := s.in("dmy", berlin); !got.Equal(want) {
		t.Errorf("counted from 1904: got %v", got)
	}
	if s, _ := parseStamp("14/07/26, 12:05 AM", false); s.clock != 300 {
		t.Errorf("five past midnight: got %d s", s.clock)
	}
	for _, text := range []string{"29/02/18, 18:59", "14/07/26", "14/07/26, 24:05", "14/07/1405, 14:05", "192.0.2.1", "NaN123", "12345"} {
		if s, ok := parseStamp(text, false); ok {
			if got, valid := s.in("dmy", berlin); valid {
				t.Errorf("%s: got %v", text, got)
			}
		}
	}
}

func TestTheOrderOfDates(t *testing.T) {
	for _, c := range []struct {
		file, dates string
		want        []Order
	}{
		{"", "13/03/26", []Order{"dmy"}},
		{"", "03/13/26", []Order{"mdy"}},
		{"", "5/03/26", []Order{"dmy"}},
		{"", "03/5/26", []Order{"mdy"}},
		{"", "12/10/26 11/10/26 10/10/26", []Order{"dmy"}},
		{"", "10/12/26 10/11/26 10/10/26", []Order{"mdy"}},
		{"", "26/10/21 26/10/20 26/10/19", []Order{"ymd"}},
		{"", "24/10/21", []Order{"dmy"}},
		{"", "11/10/26", []Order{"dmy", "mdy"}},
		{"logs_20261110-0900.csv", "11/10/26", []Order{"mdy"}},
		{"logs_20241021-0900.csv", "24/10/21", []Order{"ymd"}},
	} {
		var dates []writtenDate
		for text := range strings.FieldsSeq(c.dates) {
			s, _ := parseStamp(text+", 09:00", false)
			dates = append(dates, s.date)
		}
		if got := ordersOf(dates, c.file, now); !slices.Equal(got, c.want) {
			t.Errorf("%s %s: got %v, want %v", c.file, c.dates, got, c.want)
		}
	}
}
