package moodle

import (
	"strings"
	"testing"
)

var fileAddresses = map[string]string{
	"http://moodle.test/pluginfile.php/85/mod_h5pactivity/package/0/a.h5p":                 "85",
	"/pluginfile.php/85/mod_h5pactivity/package/0/a.h5p?forcedownload=1":                   "85",
	"https://moodle.test/lms/webservice/pluginfile.php/85/mod_page/content/3/a.h5p":        "85",
	"http://moodle.test/tokenpluginfile.php/12/85/mod_h5pactivity/package/0/a.h5p":         "85",
	"http://moodle.test/pluginfile.php?file=%2F85%2Fmod_h5pactivity%2Fpackage%2F0%2Fa.h5p": "85",
	"/tokenpluginfile.php?x=1&file=/12/85/mod_h5pactivity/package/0/a.h5p":                 "85",
	"/pluginfile%2Ephp%2f%385/mod_h5pactivity/package/0/100%.h5p":                          "85",
	"/anything.php/85/mod_h5pactivity/package/0/b.php/7/a.h5p":                             "85",
	"/a.php/12/85/mod_folder/content/0/tokenpluginfile.php/a.h5p":                          "85",
	"/a.php/85/mod_folder/content/0/a.h5p?x=/tokenpluginfile.php":                          "85",
	"/a?x=.php/7/#.php/85/mod_h5pactivity/package/0/a.h5p":                                 "85",
	"/abcd85/mod_h5pactivity/package/0/a.h5p":                                              "85",
	"http://moodle.test/lms/2025/abcd85/mod_h5pactivity/package/0/a.h5p":                   "2025 85",
	"https://h5p.example/content/1290/embed":                                               "",
	"/pluginfile.php/85x/mod_h5pactivity/package/0/a.h5p":                                  "",
	"": "",
}

func TestFileContexts(t *testing.T) {
	for address, want := range fileAddresses {
		if got := strings.Join(fileContexts(address), " "); got != want {
			t.Errorf("%s: got %q, want %q", address, got, want)
		}
	}
}

func FuzzFileContexts(f *testing.F) {
	for address := range fileAddresses {
		f.Add(address)
	}
	f.Fuzz(func(t *testing.T, address string) {
		contexts := fileContexts(address)
		if len(contexts) > maxBaseDepth+2 {
			t.Fatalf("%d readings", len(contexts))
		}
		for _, id := range contexts {
			if id == "" || strings.Trim(id, "0123456789") != "" {
				t.Fatalf("%q is no id", id)
			}
		}
	})
}
