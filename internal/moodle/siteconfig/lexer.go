package siteconfig

import (
	"fmt"
	"regexp"
	"strings"
)

type tokenKind int

const (
	operator tokenKind = iota
	word               // a keyword, constant or function
	variable           // text is the name without "$"
	literal            // text is the string's value
	number
	computed // a string part that only PHP can work out
)

type token struct {
	kind tokenKind
	text string
	line int
	span int // for an opening bracket, the distance to its partner
}

// is compares with an operator or a lower-case keyword.
func (t token) is(text string) bool {
	return t.kind == operator && t.text == text || t.kind == word && strings.EqualFold(t.text, text)
}

// maxNesting bounds brackets, and strings inside strings.
const maxNesting = 100

type lexer struct {
	src    string // what is left
	line   int
	depth  int
	tokens []token
}

// syntaxError never quotes the source, which holds passwords.
type syntaxError struct {
	line int
	what string
}

func (e *syntaxError) Error() string { return fmt.Sprintf("%d: %s", e.line, e.what) }

var (
	openTag    = regexp.MustCompile(`(?i)<\?(php(\s|$)|=|\s)`)
	identifier = regexp.MustCompile(`^[A-Za-z_\x{80}-\x{10FFFF}][\w\x{80}-\x{10FFFF}]*`)
	qualified  = regexp.MustCompile(`^[A-Za-z_\\\x{80}-\x{10FFFF}][\w\\\x{80}-\x{10FFFF}]*`)
	numeral    = regexp.MustCompile(`^(\d[\w]*(\.\w*)?|\.\d\w*)`)
	symbol     = regexp.MustCompile(`(?s)^(===|!==|<=>|\?->|\.\.\.|(\?\?|\*\*|<<|>>)=?|[-+*/%.&|^<>=!]=|->|=>|::|&&|\|\||\+\+|--|.)`)
)

func tokenize(src string) ([]token, error) {
	l := &lexer{src: src, line: 1}
	l.skipHTML()
	for l.src != "" {
		if err := l.next(); err != nil {
			return nil, err
		}
	}
	return l.tokens, pairBrackets(l.tokens)
}

func (l *lexer) take(n int) string {
	taken := l.src[:n]
	l.src = l.src[n:]
	l.line += strings.Count(taken, "\n")
	return taken
}

func (l *lexer) emit(kind tokenKind, texts ...string) {
	for _, text := range texts {
		l.tokens = append(l.tokens, token{kind: kind, text: text, line: l.line})
	}
}

// match consumes a token if the pattern is next.
func (l *lexer) match(kind tokenKind, pattern *regexp.Regexp) bool {
	text := pattern.FindString(l.src)
	if text != "" {
		l.emit(kind, l.take(len(text)))
	}
	return text != ""
}

func (l *lexer) skipHTML() {
	if tag := openTag.FindStringIndex(l.src); tag != nil {
		l.take(tag[1])
	} else {
		l.take(len(l.src))
	}
}

func (l *lexer) next() error {
	starts := func(prefix string) bool { return strings.HasPrefix(l.src, prefix) }
	switch {
	case strings.IndexByte(" \t\r\n", l.src[0]) >= 0:
		l.take(1)
	case starts("?>"):
		l.emit(operator, ";")
		l.skipHTML()
	case starts("//") || starts("#") && !starts("#["):
		for l.src != "" && !starts("\n") && !starts("\r") && !starts("?>") {
			l.src = l.src[1:]
		}
	case starts("/*"):
		end := strings.Index(l.src[2:], "*/")
		if end < 0 {
			return &syntaxError{l.line, "this comment has no closing */"}
		}
		l.take(end + 4)
	case starts("'"):
		return l.singleQuoted()
	case starts(`"`) || starts("`"):
		return l.template(l.take(1))
	case starts("<<<"):
		return l.heredoc()
	case l.variable():
	case l.match(word, qualified):
	case l.match(number, numeral):
	default:
		l.match(operator, symbol)
	}
	return nil
}

func (l *lexer) variable() bool {
	if !strings.HasPrefix(l.src, "$") || !identifier.MatchString(l.src[1:]) {
		return false
	}
	l.take(1)
	return l.match(variable, identifier)
}

var closers = map[string]string{"(": ")", "[": "]", "{": "}"}

func pairBrackets(tokens []token) error {
	var open []int
	for i, t := range tokens {
		switch {
		case t.kind != operator:
		case closers[t.text] != "":
			if open = append(open, i); len(open) > maxNesting {
				return &syntaxError{t.line, "brackets are nested too deeply"}
			}
		case t.is(")") || t.is("]") || t.is("}"):
			last := len(open) - 1
			if last < 0 || closers[tokens[open[last]].text] != t.text {
				return &syntaxError{t.line, "this " + t.text + " closes nothing"}
			}
			tokens[open[last]].span = i - open[last]
			open = open[:last]
		}
	}
	if len(open) > 0 {
		t := tokens[open[len(open)-1]]
		return &syntaxError{t.line, "this " + t.text + " is never closed"}
	}
	return nil
}

// code is a run of tokens whose brackets are balanced.
type code []token

// at returns a token, or one that matches nothing when i is out of range.
func (c code) at(i int) token {
	if i < 0 || i >= len(c) {
		return token{}
	}
	return c[i]
}

// inside returns what the bracket at i encloses.
func (c code) inside(i int) code { return c[i+1 : i+c[i].span] }

// after returns the index after the token or bracketed group at i.
func (c code) after(i int) int { return i + c.at(i).span + 1 }

// index finds the first of the operators or keywords outside brackets, or -1.
func (c code) index(texts ...string) int {
	for i := 0; i < len(c); i = c.after(i) {
		for _, text := range texts {
			if c[i].is(text) {
				return i
			}
		}
	}
	return -1
}

// split cuts at each sep outside brackets.
func (c code) split(sep string) []code {
	var parts []code
	for i := c.index(sep); i >= 0; i = c.index(sep) {
		parts, c = append(parts, c[:i]), c[i+1:]
	}
	return append(parts, c)
}

// call returns the arguments if c is exactly a call of that function.
func (c code) call(function string) ([]code, bool) {
	if c.at(0).kind != word || functionName(c[0]) != function || !c.at(1).is("(") || c.after(1) != len(c) {
		return nil, false
	}
	return c.inside(1).split(","), true
}

func functionName(t token) string { return strings.ToLower(strings.TrimPrefix(t.text, `\`)) }
