package moodle

import (
	"fmt"
	"strings"
	"testing"
)

const targetProperty = "s:9:\"\x00*\x00target\";"

// controllerWith is a serialised controller with one property before its target.
func controllerWith(value string, target int) string {
	return fmt.Sprintf(`O:18:"restore_controller":2:{s:1:"a";%s%si:%d;}`, value, targetProperty, target)
}

func serialisedText(text string) string { return fmt.Sprintf(`s:%d:"%s";`, len(text), text) }

func TestRestoreTarget(t *testing.T) {
	for name, c := range map[string]struct {
		controller string
		ok         bool
	}{
		"after scalars":           {controllerWith(`a:3:{i:0;N;i:1;d:0.5;i:2;b:1;}`, 3), true},
		"after objects":           {controllerWith(`O:1:"x":2:{s:1:"p";r:1;s:1:"q";E:3:"e:A";}`, 3), true},
		"after another's target":  {controllerWith(`O:1:"x":1:{`+targetProperty+`i:1;}`, 3), true},
		"blank":                   {"", false},
		"a backup's":              {`O:17:"backup_controller":1:{` + targetProperty + `i:3;}`, false},
		"without a target":        {`O:18:"restore_controller":1:{s:1:"a";N;}` + targetProperty + `i:3;`, false},
		"a target of other type":  {`O:18:"restore_controller":1:{` + targetProperty + `s:1:"3";}`, false},
		"a text that is too long": {controllerWith(`s:999:"x";`, 3), false},
		"an unknown value":        {controllerWith(`C:1:"x":0:{}`, 3), false},
		"nested too deep":         {controllerWith(strings.Repeat("a:1:{i:0;", 100)+"N;"+strings.Repeat("}", 100), 3), false},
	} {
		if target, ok := restoreTarget(c.controller); ok != c.ok || ok && target != 3 {
			t.Errorf("%s: got %d, %t", name, target, ok)
		}
	}
}

// No text inside a controller can stand in for its target, and no controller makes the parser panic.
func FuzzRestoreTarget(f *testing.F) {
	f.Add(`";` + targetProperty + "i:1;")
	f.Add(controllerWith(`a:1:{i:0;O:1:"x":0:{}}`, 1))
	f.Fuzz(func(t *testing.T, text string) {
		restoreTarget(text)
		if target, ok := restoreTarget(controllerWith(serialisedText(text), 3)); !ok || target != 3 {
			t.Errorf("got %d, %t", target, ok)
		}
	})
}
