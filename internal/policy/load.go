package policy

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/tidwall/gjson"
)

// Load reads the policies of a file, or of a folder as Files lists it.
func Load(path string) ([]Policy, error) {
	files, err := Files(path)
	if err != nil {
		return nil, err
	}
	var policies []Policy
	var errs []error
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		parsed, mistakes := parseAll(file, data)
		policies, errs = append(policies, parsed...), append(errs, mistakes...)
	}
	if err := joinErrors(append(errs, duplicates(policies)...)); err != nil {
		return nil, err
	}
	return policies, nil
}

// Files lists the policy files at path: the file itself, or the .json, .jsonl
// and .ndjson files in a folder and its subfolders, by name. It leaves out
// names that begin with a dot, # or ~, which are editors' lock files, the
// store's history and the hidden half of a Kubernetes volume.
func Files(path string) ([]string, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %w; policies need a JSON file or a folder of them", path, fs.ErrNotExist)
	case err != nil:
		return nil, err
	case !info.IsDir():
		return []string{path}, nil
	}
	return filesIn(path, []fs.FileInfo{info})
}

// filesIn follows symbolic links, except those back to a folder above.
func filesIn(folder string, above []fs.FileInfo) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, entry := range entries {
		if strings.ContainsAny(entry.Name()[:1], ".#~") {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		wanted := slices.Contains([]string{".json", ".jsonl", ".ndjson"}, strings.ToLower(filepath.Ext(path)))
		if entry.Type().IsRegular() {
			if wanted {
				files = append(files, path)
			}
			continue
		}
		// A link that leads nowhere may have led to denies, whatever its name.
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return nil, err
		case info.Mode().IsRegular() && wanted:
			files = append(files, path)
		case info.IsDir() && !slices.ContainsFunc(above, func(dir fs.FileInfo) bool { return os.SameFile(dir, info) }):
			inside, err := filesIn(path, append(slices.Clip(above), info))
			if err != nil {
				return nil, err
			}
			files = append(files, inside...)
		}
	}
	return files, nil
}

// Parse reads one policy, a list of them, or JSON Lines. The error holds an
// *Error, with name and the line, for each policy that is wrong.
func Parse(name string, data []byte) ([]Policy, error) {
	policies, errs := parseAll(name, data)
	if err := joinErrors(append(errs, duplicates(policies)...)); err != nil {
		return nil, err
	}
	return policies, nil
}

// ParseOne is Parse for data that must hold exactly one policy.
func ParseOne(name string, data []byte) (Policy, error) {
	policies, err := Parse(name, data)
	if err != nil {
		return Policy{}, err
	}
	if len(policies) != 1 {
		return Policy{}, &Error{Origin{File: name, Line: 1}, fmt.Errorf("found %d policies; exactly one is allowed here", len(policies))}
	}
	return policies[0], nil
}

func parseAll(name string, data []byte) (policies []Policy, errs []error) {
	records, err := Records(name, data)
	if err != nil {
		return nil, []error{err}
	}
	for _, record := range records {
		p, err := parseRecord(record.Origin)
		if err != nil {
			errs = append(errs, place(record.Origin, gjson.Get(record.Origin.text, "uid").String(), err))
			continue
		}
		policies = append(policies, p)
	}
	return policies, errs
}

// parseRecord takes the gateway's fields out and gives the engine the rest.
func parseRecord(origin Origin) (Policy, error) {
	p := Policy{Origin: origin}
	var rest []string
	for key, value := range gjson.Parse(origin.text).ForEach {
		var err error
		switch key.Str {
		case keyMessage:
			err = p.Message.UnmarshalJSON([]byte(value.Raw))
		case keyMode:
			if p.Mode, err = ParseMode(value.String()); p.Mode == Enforce {
				p.Mode = ""
			}
		case keySignInAgain:
			p.SignInAgain, err = parseFlag(value)
		case keyConfirm:
			p.Confirm, err = parseFlag(value)
		default:
			if key.Str == "effect" && strings.EqualFold(value.Str, keyConfirm) {
				err = fmt.Errorf(`found %s; a confirm policy is a deny that a confirmation lifts: write "effect": "deny", "confirm": true`, value.Raw)
			}
			if meant := closest(key.Str, []string{keyMessage, keyMode, keySignInAgain, keyConfirm}); meant != "" {
				err = fmt.Errorf("unknown field; did you mean %q?", meant)
			}
			rest = append(rest, key.Raw+":"+value.Raw)
		}
		if err != nil {
			return Policy{}, &fieldError{key.Str, err}
		}
	}
	var err error
	if p.Policy, err = engine.ParsePolicy([]byte("{" + strings.Join(rest, ",") + "}")); err != nil {
		return Policy{}, err
	}
	return p, p.validateExtras()
}

func parseFlag(value gjson.Result) (bool, error) {
	if !value.IsBool() {
		return false, fmt.Errorf("found %s; allowed: true, false", excerpt(value.Raw))
	}
	return value.Bool(), nil
}

// duplicates reports each policy whose uid an earlier one has.
func duplicates(policies []Policy) []error {
	var errs []error
	first := make(map[string]int, len(policies))
	for i := range policies {
		p := &policies[i]
		earlier, taken := first[p.UID]
		if !taken {
			first[p.UID] = i
			continue
		}
		also := ""
		if where := policies[earlier].Origin.String(); where != "" {
			also = ", also at " + where
		}
		errs = append(errs, &Error{p.Origin.at([]string{"uid"}), fmt.Errorf("duplicate uid %q%s; each policy needs its own", p.UID, also)})
	}
	return errs
}
