package siteconfig

import "strings"

var (
	// headed statements have a (…) before their body.
	headed = strings.Fields("if elseif for foreach while switch declare catch")
	// blocks are the statements with a body that are never followed.
	blocks = strings.Fields("for foreach while switch do try function class final abstract interface trait enum namespace")
)

// statementEnd returns the length of the first statement of c, which is at least
// 1 unless c is empty.
func statementEnd(c code) int {
	for i := 0; ; {
		t := c.at(i)
		end := i + clauseEnd(c[i:])
		next := c.at(end)
		continues := (t.is("if") || t.is("elseif")) && (next.is("elseif") || next.is("else")) ||
			(t.is("try") || t.is("catch")) && (next.is("catch") || next.is("finally"))
		if !continues {
			return end
		}
		i = end
	}
}

// clauseEnd is statementEnd without the else and catch clauses that may follow.
func clauseEnd(c code) int {
	first := c.at(0)
	switch {
	case first.is("{"):
		return c.after(0)
	case first.among(headed) && c.at(1).is("("):
		body := c.after(1)
		if c.at(body).is(":") {
			return colonBlockEnd(c, body)
		}
		return body + statementEnd(c[body:])
	case first.is("else") || first.is("do") || first.is("try") || first.is("finally"):
		return 1 + statementEnd(c[1:])
	}
	end := c.index(";")
	if first.among(blocks) {
		end = c.index(";", "{")
	}
	if end < 0 {
		return len(c)
	}
	return c.after(end)
}

// colonBlockEnd finds the end of the form if (…): … endif; whose colon is at i.
func colonBlockEnd(c code, i int) int {
	keyword := strings.ToLower(c[0].text)
	for open := 1; i < len(c); i = c.after(i) {
		if c[i].is(keyword) && c.at(c.after(i+1)).is(":") {
			open++
		}
		if c[i].is("end" + keyword) {
			if open--; open == 0 {
				return i + 1
			}
		}
	}
	return len(c)
}
