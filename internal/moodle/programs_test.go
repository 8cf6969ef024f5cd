package moodle

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func outcomeOperation(name, instance string) string {
	return fmt.Sprintf(`<%s><resultRecord><sourcedGUID>
		<sourcedId>{&quot;data&quot;:{"instanceid":%s,"userid":"5","typeid":null,"launchid":1},"hash":"x"}</sourcedId>
	</sourcedGUID></resultRecord></%[1]s>`, name, instance)
}

func outcomeEnvelope(operations string) string {
	return `<?xml version = "1.0" encoding = "UTF-8"?>
<imsx_POXEnvelopeRequest xmlns="http://www.imsglobal.org/services/ltiv1p1/xsd/imsoms_v1p0">
	<imsx_POXHeader><imsx_POXRequestHeaderInfo><imsx_messageIdentifier>42</imsx_messageIdentifier></imsx_POXRequestHeaderInfo></imsx_POXHeader>
	<imsx_POXBody><!-- one grade -->` + operations + `</imsx_POXBody>
</imsx_POXEnvelopeRequest>`
}

// fromProgram builds a POST with headers given as "Name: value", and student1's session, which must not count.
func fromProgram(target, body string, headers ...string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, target, strings.NewReader(body))
	r.Header.Set("Cookie", "MoodleSession=sstudent1")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Add(name, value)
	}
	return r
}

const (
	sentJSON    = "Content-Type: application/json"
	sentXML     = "Content-Type: application/xml"
	sentForm    = "Content-Type: application/x-www-form-urlencoded"
	withDoctype = `<!DOCTYPE r [<!ENTITY id "90">]><r><entryid>&id;</entryid></r>`
)

func TestOutcomes(t *testing.T) {
	site := testSite(t, "5.1", Options{}, "programs.sql")
	replace := outcomeOperation("replaceResultRequest", `"7"`)
	for operations, want := range map[string]string{
		replace: "nobody: Write course/2/lti/901",
		outcomeOperation("readResultRequest", "7"):           "nobody: Read course/2/lti/901",
		outcomeOperation("deleteResultRequest", "7"):         "nobody: Delete course/2/lti/901",
		outcomeOperation("readResultRequest", "7") + replace: "nobody: Write course/2/lti/901",
		replace + replace: "nobody: Write course/2/lti/901",
		outcomeOperation("replaceResultRequest", `8,"instanceid":7`): "nobody: Write course/2/lti/901",
		outcomeOperation("replaceResultRequest", "8"):                "nobody: Write site(lti) unresolved",
		outcomeOperation("removeThingRequest", "7"):                  "nobody: Delete course/2/lti/901 inferred",
		outcomeOperation("replaceResultRequest", "seven"):            "400",
		"<replaceResultRequest>":                                     "400",
		"":                                                           "nobody: Read site(site)",
	} {
		if got := outcome(t, site, fromProgram("/mod/lti/service.php", outcomeEnvelope(operations), sentXML)); got != want {
			t.Errorf("%s\n got %s\nwant %s", operations, got, want)
		}
	}
}

func TestOutcomesThatChangeAGrade(t *testing.T) {
	site := testSite(t, "5.1", Options{}, "programs.sql")
	for operation, want := range map[string]string{
		"readResultRequest":    "Read course/2/lti/901",
		"replaceResultRequest": "Write course/2/lti/901 [grades]",
		"deleteResultRequest":  "Delete course/2/lti/901 [grades] work=1",
	} {
		reading, err := site.Read(fromProgram("/mod/lti/service.php", outcomeEnvelope(outcomeOperation(operation, "7")), sentXML))
		if got := describeStakes(reading.Accesses); err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", operation, got, err, want)
		}
	}
}

func TestRESTful(t *testing.T) {
	const (
		server  = "/webservice/restful/server.php"
		call    = server + "/mod_data_delete_entry"
		token   = "Authorization: tteacher1"
		deleted = "teacher1: Delete course/2/data/11 #90"
	)
	site := testSite(t, "5.1", Options{})
	for i, c := range []struct {
		request *http.Request
		want    string
	}{
		{fromProgram(call, `{"entryid":90}`, token, sentJSON), deleted},
		{fromProgram(call, `{"entryid":90}`, token, "Content-Type: json"), deleted},
		{fromProgram(call, `<root><entryid>90</entryid></root>`, token, sentXML), deleted},
		{fromProgram(call, `entryid=90`, token, sentForm), deleted},
		{fromProgram(call, `entryid=90`, token, sentForm+",json"), deleted},
		{fromProgram(call, "--X\r\nContent-Disposition: form-data; name=entryid\r\n\r\n90", token, "Content-Type: multipart/form-data; boundary=X"), deleted},
		{fromProgram(call, `{"entryid":90}`, "Authorization: Bearer tteacher1", sentJSON), deleted},
		{fromProgram(call+"?wstoken=tteacher1", `{"entryid":90}`, sentJSON), "nobody: Delete course/2/data/11 #90"},
		{fromProgram(server+"?file=/mod_data_delete_entry", `{"entryid":90}`, token, sentJSON), deleted},
		{fromProgram(server+"?a=/mod_data_delete_entry", `{"entryid":90}`, token, sentJSON), deleted},
		{fromProgram(server+"/core_webservice_get_site_info", "", token, sentJSON), "teacher1: Read site(site)"},
		{fromProgram(server+"/"+mobileBatch, `<r><requests function="mod_data_delete_entry" arguments='{"entryid":90}'/></r>`, token, sentXML), deleted},
		{fromProgram(call, `{"entryid":90}`, token, sentForm, "Content_Type: application/json"), "400"},
		{fromProgram(call, `{"entryid":90`, token, sentJSON), "400"},
		{fromProgram(call, withDoctype, token, sentXML), "400"},
		{fromProgram(server+"/a.php/mod_data_delete_entry", `{"entryid":90}`, token, sentJSON), "400"},
	} {
		if got := outcome(t, site, c.request); got != c.want {
			t.Errorf("case %d: %s\n got %s\nwant %s", i, c.request.URL, got, c.want)
		}
	}
}

func TestOpenDoorsStillPassWhatCannotBeRead(t *testing.T) {
	const worst = "Delete site(site) inferred unresolved"
	site := testSite(t, "5.1", Options{OpenDoors: []string{"lti", "webservice"}}, "programs.sql")
	for i, c := range []struct {
		request *http.Request
		want    string
	}{
		{fromProgram("/mod/lti/service.php", outcomeEnvelope(outcomeOperation("readResultRequest", "7")), sentXML), "nobody: Read course/2/lti/901"},
		{fromProgram("/mod/lti/service.php", withDoctype, sentXML), "nobody: " + worst},
		{fromProgram("/webservice/restful/server.php/mod_data_delete_entry", withDoctype, "Authorization: tteacher1", sentXML), "teacher1: " + worst},
		{fromProgram("/webservice/graphql/server.php?wstoken=tteacher1", "{}", sentJSON), "teacher1: " + worst},
	} {
		if got, _, _ := strings.Cut(outcome(t, site, c.request), ";"); got != c.want {
			t.Errorf("case %d: got %s, want %s", i, got, c.want)
		}
	}
}
