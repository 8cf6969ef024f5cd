package engine

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

const gatewayRequest = `{"subject":{"id":"student1","attributes":{"username":"student1","user_id":3,"authenticated":true,"guest":false,` +
	`"role":"student","roles":["student"],"cohorts":[],"department":"Физика","device_type":"Personal Laptop"}},` +
	`"resource":{"id":"course/2/data/11","attributes":{"service":"Science \"A\"","cmid":11,"categories":[1,4],"script":"mod/data/view.php"}},` +
	`"action":{"id":"Delete","attributes":{"method":"Delete","export":false}},"context":{"risk":"High","risk_score":80.0,"ip":"10.8.0.7"}}`

func TestRequestRoundTripsWithoutAllocatingToWrite(t *testing.T) {
	r, err := ParseRequest([]byte(gatewayRequest))
	if err != nil {
		t.Fatal(err)
	}
	buffer := make([]byte, 0, 1024)
	allocations := testing.AllocsPerRun(10, func() { buffer = r.AppendJSON(buffer[:0]) })
	if string(buffer) != gatewayRequest || allocations != 0 {
		t.Errorf("wrote %s with %v allocations", buffer, allocations)
	}
}

func TestBadRequestsNameTheField(t *testing.T) {
	const rest = `,"resource":{"id":""},"action":{"id":""}}`
	for text, want := range map[string]string{
		`[]`:                             "found [], want an object",
		`{"subject":{"id":""}}`:          "resource: missing",
		`{"subject":{}` + rest:           "subject.id: missing",
		`{"subject":{"id":7}` + rest:     "subject.id: found 7",
		`{"user":{}` + rest:              `unknown field: found "user"`,
		`{"subject":{"id":"",}` + rest:   "invalid JSON at byte 21",
		`{"context":{"a":NaN}` + rest:    "invalid JSON at byte 17",
		`{"context":{"a":"\xff"}` + rest: "want an escape",

		`{"subject":{"id":"","attributes":null}` + rest:               "subject.attributes: found null",
		`{"subject":{"id":"` + strings.Repeat("я", 401) + `"}` + rest: "found 401 characters",
		strings.Repeat("[", 100_000):                                  "nested more than",
	} {
		if _, err := ParseRequest([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", text, err, want)
		}
	}
}

func TestLastDuplicateKeyOfARequestCounts(t *testing.T) {
	for _, between := range []int{0, 3 * smallObject} {
		text := `{"k":1,`
		for i := range between {
			text += fmt.Sprintf(`"%d":0,`, i)
		}
		var a Attributes
		if err := json.Unmarshal([]byte(text+`"k":2,"z":0,"z":3}`), &a); err != nil {
			t.Fatal(err)
		}
		if len(a) != between+2 || !a.Get("k").Equal(Int(2)) || !a.Get("z").Equal(Int(3)) {
			t.Errorf("got %v", a)
		}
	}
}

func TestBadPoliciesSayWhereAndWhy(t *testing.T) {
	check := func(path, condition string) string {
		return fmt.Sprintf(`"rules":{"subject":{%q:%s}}`, path, condition)
	}
	path := func(path string) string { return check(path, `{"condition":"Exists"}`) }
	regex := func(re string) string { return check("$.a", fmt.Sprintf(`{"condition":"RegexMatch","value":%q}`, re)) }
	for body, want := range map[string]string{
		`"rules":{},"priority":-1`:                          "priority: found -1, want a whole number",
		`"rules":{},"rule":{}`:                              `rule: unknown field "rule": want uid,`,
		`"rules":{"subject":{},"subject":{}}`:               `rules > subject: duplicate key`,
		`"rules":{},"targets":{"action_id":["a",""]}`:       `targets > action_id > 1: found ""`,
		`"rules":{"action":[{"$":{"condition":"Any"}}]}`:    `rules > action > 0 > $: path "$"`,
		`"rules":{},"description":"\ud800"`:                 "surrogate",
		check("$.a", `{"condition":"equals","value":""}`):   `$.a > condition: unknown condition "equals": did you mean "Equals"?`,
		check("$.a", `{"condition":"IsIn","values":[NaN]}`): "NaN is not supported",
		check("$.a", `{"condition":"Not","value":{"condition":"AnyOf","values":[{"condition":"Eq","value":"Max"}]}}`): `$.a > value > values > 0 > value: found "Max"`,

		path("len($.a)"):      "functions are not supported",
		path("$.a + 1"):       "operators and expressions are not supported",
		path("$.a-1"):         "arithmetic is not supported",
		path("$..a"):          "recursive descent",
		path("$.a[@.b > 1]"):  "filters",
		path("$.a.__class__"): "Python's internals",
		path("$.In.n"):        "n is a reserved word",
		regex(`(a)\1`):        "backreferences are not supported",
		regex(`a(?!b)`):       "lookahead is not supported",
		regex(`(?<=a)b`):      "lookbehind is not supported",
		regex(`a*+`):          "possessive quantifiers are not supported",
		regex(`\pL`):          `\p is not an escape`,
		regex(`(a{999}){99}`): "too large",
	} {
		_, err := ParsePolicy([]byte(`{"uid":"p","effect":"allow",` + body + `}`))
		if fault, ok := errors.AsType[*PolicyError](err); !ok || !strings.Contains(fault.Error(), want) {
			t.Errorf("%s: got %v, want %q", body, err, want)
		}
	}
}

func TestPolicyBuiltInGoIsWrittenAsPyABACReadsIt(t *testing.T) {
	p := Policy{UID: "p", Effect: Deny, Targets: Targets{Action: []string{"Read", "W*"}}, Rules: Rules{
		Subject: Rule{},
		Context: Rule{{{"$.hour", Condition{Name: "Gt", Value: Int(8)}}, {"$.hour", Condition{Name: "Lt", Value: Float(math.Inf(1))}}}},
	}}
	const want = `{"uid":"p","effect":"deny","rules":{"subject":[],"context":{"$.hour":{"condition":"AllOf","values":[` +
		`{"condition":"Gt","value":8},{"condition":"Lt","value":"+Inf"}]}}},"targets":{"action_id":["Read","W*"]},"priority":0}`
	if got, err := json.Marshal(p); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
	p.Rules.Context[0][0].Condition.CaseInsensitive = true
	if err := p.Validate(); err == nil || !strings.Contains(err.Error(), "Gt takes no case_insensitive") {
		t.Errorf("a field that would be ignored: %v", err)
	}
}

// Strings are scanned eight bytes at a time, and the last eight overlap the others.
func TestACharacterIsEscapedWhereverItStands(t *testing.T) {
	characters := []string{"é", "\u2028", "😀"}
	for c := range 256 {
		characters = append(characters, string([]byte{byte(c)}))
	}
	for _, c := range characters {
		alone := strings.TrimSuffix(String(c).String()[1:], `"`)
		for before := range 18 {
			for after := range 10 {
				left, right := strings.Repeat("a", before), strings.Repeat(" ", after)
				if got, want := String(left+c+right).String(), `"`+left+alone+right+`"`; got != want {
					t.Fatalf("wrote %s, want %s", got, want)
				}
			}
		}
	}
}

func FuzzValueAgreesWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{gatewayRequest, `"\ud83d\ude00\ud800\u0000\/"`, `[-0,1e999,1E-7,01]`, `123456789012345678901234567890`, "[1,]", "1\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := decode(data, false)
		if valid := json.Valid(data) && utf8.Valid(data); err != nil && valid && !strings.Contains(err.Error(), "more than") || err == nil && !valid {
			t.Fatalf("%q: got %v, but valid is %v", data, err, valid)
		}
		if err != nil {
			return
		}
		if again, err := decode(v.appendJSON(nil), false); err != nil || !reflect.DeepEqual(again, v) {
			t.Fatalf("%q is written as %s, which reads back as %s, %v", data, v, again, err)
		}
		var theirs, ours any
		if json.Unmarshal(data, &theirs) == nil && (json.Unmarshal(v.appendJSON(nil), &ours) != nil || !reflect.DeepEqual(ours, theirs)) {
			t.Fatalf("%q: got %v, want %v", data, ours, theirs)
		}
	})
}

func FuzzPath(f *testing.F) {
	for _, seed := range []string{"$.a.b[0]", `$.'a b'["1"].*`, "$['a']", "$.a-b", "role", "$.@id", "$.a b"} {
		f.Add(seed)
	}
	r := &Request{Context: Attributes{{"a", List(Object(Attributes{{"b", String("text")}}), Int(1))}}}
	f.Fuzz(func(t *testing.T, path string) {
		rule := Rule{{{path, Condition{Name: "EqualsAttribute", Ace: Context, Path: path}}}}
		set, err := Compile([]Policy{{Effect: Allow, Rules: Rules{Context: rule}}}, "")
		if err != nil {
			return
		}
		if d := set.Decide(r); d.Allowed() == (d.Err() != nil) {
			t.Errorf("%q does not equal itself: %s, %v", path, d.Effect(), d.Err())
		}
	})
}

func BenchmarkParseRequest(b *testing.B) {
	data := []byte(gatewayRequest)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := ParseRequest(data); err != nil {
			b.Fatal(err)
		}
	}
}

func TestAWholeFloatIsWrittenAsAFloat(t *testing.T) {
	for _, c := range []struct {
		f    float64
		want string
	}{
		{0, "0.0"}, {math.Copysign(0, -1), "-0.0"}, {15, "15.0"}, {-1, "-1.0"}, {15.5, "15.5"},
		{1e15 - 1, "999999999999999.0"}, {1e19, "10000000000000000000.0"},
	} {
		if got := Float(c.f).String(); got != c.want {
			t.Errorf("%v is written %s, want %s", c.f, got, c.want)
		}
	}
}
