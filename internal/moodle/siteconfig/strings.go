package siteconfig

import (
	"regexp"
	"strconv"
	"strings"
)

func (l *lexer) unclosed(line int) error {
	return &syntaxError{line, "this string is never closed"}
}

func (l *lexer) singleQuoted() error {
	var text strings.Builder
	for i := 1; i < len(l.src); i++ {
		switch rest := l.src[i:]; {
		case rest[0] == '\'':
			l.emit(literal, text.String())
			l.take(i + 1)
			return nil
		case strings.HasPrefix(rest, `\\`) || strings.HasPrefix(rest, `\'`):
			i++
		}
		text.WriteByte(l.src[i])
	}
	return l.unclosed(l.line)
}

// template reads a string that may hold variables, up to quote or, if that is "",
// to the end. It emits a concatenation, which needs no parser of its own.
func (l *lexer) template(quote string) error {
	line := l.line
	if l.depth++; l.depth > maxNesting {
		return &syntaxError{line, "strings are nested too deeply"}
	}
	defer func() { l.depth-- }()
	l.emit(operator, "(")
	if quote == "`" {
		l.emit(computed, "a shell command")
	}
	var text strings.Builder
	for l.src != "" && l.src[:1] != quote {
		switch {
		case l.src[0] == '\\':
			text.WriteString(l.escape(quote))
		case strings.HasPrefix(l.src, "{$") || strings.HasPrefix(l.src, "${") || l.src[0] == '$' && identifier.MatchString(l.src[1:]):
			l.emit(literal, text.String())
			text.Reset()
			l.emit(operator, ".", "(")
			if err := l.embedded(); err != nil {
				return err
			}
			l.emit(operator, ")", ".")
		default:
			text.WriteString(l.take(1))
		}
	}
	if !strings.HasPrefix(l.src, quote) {
		return l.unclosed(line)
	}
	l.take(len(quote))
	l.emit(literal, text.String())
	l.emit(operator, ")")
	return nil
}

// embedded reads a variable or a {…} inside a string.
func (l *lexer) embedded() error {
	if l.variable() {
		switch {
		case strings.HasPrefix(l.src, "->") && identifier.MatchString(l.src[2:]):
			l.emit(operator, l.take(2))
			l.match(word, identifier)
		case strings.HasPrefix(l.src, "[") || strings.HasPrefix(l.src, "?->"):
			l.emit(computed, "an element named inside a string")
		}
		return nil
	}
	if l.take(1) == "$" {
		l.emit(computed, "${…} inside a string")
		l.take(1)
	}
	line := l.line
	for open := 0; l.src != ""; {
		switch l.src[0] {
		case '{':
			open++
		case '}':
			if open--; open < 0 {
				l.take(1)
				return nil
			}
		}
		if err := l.next(); err != nil {
			return err
		}
	}
	return l.unclosed(line)
}

var numericEscape = regexp.MustCompile(`^\\(?:([0-7]{1,3})|[xX]([[:xdigit:]]{1,2})|u\{([[:xdigit:]]+)\})`)

// escape reads a backslash and what it escapes.
func (l *lexer) escape(quote string) string {
	if m := numericEscape.FindStringSubmatch(l.src); m != nil {
		l.take(len(m[0]))
		base := 16
		if m[1] != "" {
			base = 8
		}
		n, _ := strconv.ParseInt(m[1]+m[2]+m[3], base, 32) // PHP rejects what is out of range
		if m[3] != "" {
			return string(rune(n))
		}
		return string([]byte{byte(n)})
	}
	pair := l.take(min(2, len(l.src)))
	if pair[1:] == quote && quote != "" {
		return quote
	}
	if i := strings.Index(`nrtvef\$`, pair[1:]); i >= 0 && len(pair) == 2 {
		return "\n\r\t\v\x1b\f\\$"[i : i+1]
	}
	return pair
}

var heredocStart = regexp.MustCompile(`^<<<[ \t]*(['"]?)(\w+)['"]?\r?\n`)

func (l *lexer) heredoc() error {
	start := heredocStart.FindStringSubmatch(l.src)
	if start == nil {
		return &syntaxError{l.line, "this heredoc has no label"}
	}
	var lines []string
	size := len(start[0])
	for line := range strings.Lines(l.src[size:]) {
		text := strings.TrimLeft(line, " \t")
		if identifier.FindString(text) != start[2] {
			lines, size = append(lines, line), size+len(line)
			continue
		}
		indent := line[:len(line)-len(text)]
		for i, line := range lines {
			lines[i] = strings.TrimLeft(line[:min(len(indent), len(line))], " \t") + line[min(len(indent), len(line)):]
		}
		body := strings.TrimSuffix(strings.TrimSuffix(strings.Join(lines, ""), "\n"), "\r")
		inner := &lexer{src: body, line: l.line, depth: l.depth, tokens: l.tokens}
		var err error
		if start[1] == "'" {
			inner.emit(literal, body)
		} else {
			err = inner.template("")
		}
		l.tokens = inner.tokens
		l.take(size + len(indent) + len(start[2]))
		return err
	}
	return l.unclosed(l.line)
}
