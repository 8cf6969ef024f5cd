package phpreq

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// flatten writes a tree as "a/b=1|2 c=3", with "{}" for an empty array.
func flatten(n *Node) string {
	var out []string
	var walk func(string, *Node)
	walk = func(path string, n *Node) {
		for key, child := range n.Children() {
			switch {
			case child.Values() != nil:
				out = append(out, path+key+"="+strings.Join(child.Values(), "|"))
			case child.Len() == 0 && child.IsArray():
				out = append(out, path+key+"={}")
			case child.Len() == 0:
				out = append(out, path+key)
			}
			walk(path+key+"/", child)
		}
	}
	walk("", n)
	return strings.Join(out, " ")
}

func TestParseQuery(t *testing.T) {
	for query, want := range map[string]string{
		"":                       "",
		"d=2&d=1":                "d=2|1",
		"&&a&b=&=c&d==":          "a= b= d==",
		"%64=%31+%2b%zz%4":       "d=1 +%zz%4",
		"+%20delete=1":           "delete=1",
		"a.b=1&a+b=2&a[b=3":      "a_b=1|2|3",
		"a[b.c[d=1":              "a_b_c_d=1",
		"delete%00x=1%002":       "delete=1\x002",
		"[a]=1":                  "",
		"a[]=1&a%5B%5D=2&a[+]=3": "a/0=1 a/1=2 a/2=3",
		"a[5]=1&a[]=2&a[07]=3":   "a/5=1 a/6=2 a/07=3",
		"a[-5]=1&a[]=2":          "a/-5=1 a/-4=2",
		"a[b.c][+d]x[e]=1":       "a/b.c/ d=1",
		"a[b][c=1":               "a/b=1",
		"a[[b]]=1":               "a/[b=1",
		"a[]=1&a=x&a[]=2":        "a=x a/0=1|2",
		"a[b][]=1&a=x&a[b][]=2":  "a=x a/b/0=1|2",
		"a=1;delete=2":           "a=1|1;delete=2 delete=2",

		"a[-9223372036854775808]=1&a[]=2": "a/-9223372036854775808=1 a/-9223372036854775807=2",
		// The list that was full is gone, so there is room in this one.
		"a[9223372036854775807]=1&a=2&a[9223372036854775806]=3&a[]=4": "a=2 a/9223372036854775807=1|4 a/9223372036854775806=3",

		"a[9223372036854775807]=1&a[]=2": "a/9223372036854775807=1",
	} {
		if got, err := ParseQuery(query, Limits{}); err != nil || flatten(got) != want {
			t.Errorf("%s: got %q, %v; want %q", query, flatten(got), err, want)
		}
	}
}

func TestQueryLimits(t *testing.T) {
	limits := Limits{Fields: 3, Depth: 20}
	for query, want := range map[string]int{
		"a&a&a":                          0,
		"a&a&a&a":                        http.StatusRequestEntityTooLarge,
		"a" + strings.Repeat("[]", 12):   0,
		"a" + strings.Repeat("[]", 18):   http.StatusRequestEntityTooLarge, // too many nodes for so few fields
		"a&a&a;b":                        http.StatusRequestEntityTooLarge,
		"a" + strings.Repeat("[x", 1000): 0,
	} {
		if _, err := ParseQuery(query, limits); status(t, err) != want {
			t.Errorf("%.40s: got %v, want status %d", query, err, want)
		}
	}
	for depth, want := range map[int]int{DefaultDepth: 0, DefaultDepth + 1: http.StatusBadRequest} {
		if _, err := ParseQuery("a"+strings.Repeat("[x]", depth), Limits{}); status(t, err) != want {
			t.Errorf("depth %d: got %v, want status %d", depth, err, want)
		}
	}
}

func TestNode(t *testing.T) {
	var absent *Node
	if absent.Get("a").Values() != nil || absent.Last() != "" || absent.IsArray() || absent.Len() != 0 || flatten(absent) != "" {
		t.Error("a nil Node must be empty")
	}
	const size = 3 * scanLimit
	root, err := ParseQuery(strings.Repeat("a[]=x&", size)+"a[7]=y", Limits{})
	if err != nil {
		t.Fatal(err)
	}
	list := root.Get("a")
	for i := range size {
		if list.Get(strconv.Itoa(i)) == nil {
			t.Errorf("item %d is missing", i)
		}
	}
	if list.Len() != size || !list.IsArray() || list.Get("7").Last() != "y" || list.Get("x") != nil {
		t.Errorf("got %s", flatten(root))
	}
}

func TestParseJSON(t *testing.T) {
	for doc, want := range map[string]string{
		`[{"a":1},{"a":"x"}]`:                    "0/a=1 1/a=x",
		`{"a":1,"A":2,"\u0061":3}`:               "a=1|3 A=2",
		`{"a":{"b":1},"a":[2],"a":3}`:            "a=3 a/b=1 a/0=2",
		` [TRUE, false, Null, [], {}] `:          "0=1 1= 2 3={} 4={}",
		`[1.2e1, 12.0, 12.5, 120E-1, -0, 1e999]`: "0=12 1=12 2=12.5 3=12 4=0|-0 5=INF",
		`[18446744073709555712]`:                 "0=4096|1.8446744073709556E+19",
		`["\ud83d\ude00\/\n\u0000é"]`:            "0=😀/\n\x00é",
		`{"":1}`:                                 "=1",
	} {
		if got, err := ParseJSON(doc, Limits{}); err != nil || flatten(got) != want {
			t.Errorf("%s: got %q, %v; want %q", doc, flatten(got), err, want)
		}
	}
	for _, doc := range []string{
		``, `[1,]`, `[1]x`, `[1][2]`, `{a:1}`, `{"a"}`, `[01]`, `[1.]`, `[.5]`, `[+1]`, `[1e]`, `[-]`, `["\x"]`, `["\u12"]`,
		`["\u+123"]`, `["\ud83d"]`, `["\ude00\ud83d"]`, "[\"\xff\"]", "[\"\t\"]", "\ufeff[]", "[]\x00", `[1}`, `["\`,
		strings.Repeat("[", DefaultDepth+1) + strings.Repeat("]", DefaultDepth+1),
	} {
		if _, err := ParseJSON(doc, Limits{}); status(t, err) != http.StatusBadRequest {
			t.Errorf("%q: got %v, want a 400", doc, err)
		}
	}
	if _, err := ParseJSON(`[1,2,3]`, Limits{Fields: 3}); status(t, err) != http.StatusRequestEntityTooLarge {
		t.Errorf("got %v, want a 413", err)
	}
}

func TestInt(t *testing.T) {
	for s, want := range map[string]int64{
		"12": 12, "12abc": 12, "1.2e1": 12, "120e-1": 12, "\t\n 12": 12, "+12": 12, "012": 12, "12.9": 12, ".12e2": 12,
		"12.": 12, "12.e0": 12, "12e": 12, "11.99999999999999999": 12, "-12": -12,
		"": 0, "x12": 0, "0x1A": 0, ".": 0, "- 1": 0, "\x0012": 0, "1_2": 1,
		"9223372036854775808": 1<<63 - 1, "-1e30": -1 << 63, "1e999": 0,
		"0." + strings.Repeat("0", 19997) + "12e99999": 12,
	} {
		if got := Int(s); got != want {
			t.Errorf("Int(%.30q) = %d, want %d", s, got, want)
		}
	}
}

func TestTruthy(t *testing.T) {
	for s, want := range map[string]bool{"": false, "0": false, "00": true, "0.0": true, " ": true, "false": true} {
		if Truthy(s) != want {
			t.Errorf("Truthy(%q) is not %v", s, want)
		}
	}
}

func TestCookies(t *testing.T) {
	for _, c := range []struct{ lines, want, dropped []string }{
		{[]string{"a=1; M_s=x; b=2"}, []string{"x"}, []string{"a=1; b=2"}},
		{[]string{"M_s=x;M_s=y; M_s=x"}, []string{"x", "y"}, nil},
		{[]string{`j={"a":"b\c"};y;` + "\tM_s=%78+"}, []string{"x+"}, []string{`j={"a":"b\c"};y`}},
		{[]string{"M.s=x; M s=y; M[s=z; b"}, []string{"x", "y", "z"}, []string{"b"}},
		{[]string{"a=1", "M_s=x; M_s=y"}, []string{"x", "y"}, []string{"a=1"}},
		{[]string{"M_s=x", "a=1"}, []string{"x", "x, a=1"}, []string{"a=1"}},
		{[]string{"M_s=x "}, []string{"x", "x "}, nil},
		{[]string{`M_s="x"; M_s=y%00z; M_s`}, []string{`"x"`, "y", ""}, nil},
		{[]string{"m_s=x; M%5Fs=x; M_s =x; a=1, M_s=x"}, nil, []string{"m_s=x; M%5Fs=x; M_s =x; a=1, M_s=x"}},
	} {
		h := http.Header{"Cookie": c.lines}
		if got := Cookies(h, "M_s"); !slices.Equal(got, c.want) {
			t.Errorf("%q: got %q, want %q", c.lines, got, c.want)
		}
		DropCookie(h, "M_s")
		if got, present := h["Cookie"]; !slices.Equal(got, c.dropped) || present != (c.dropped != nil) {
			t.Errorf("%q: dropping left %q, want %q", c.lines, got, c.dropped)
		}
	}
}
