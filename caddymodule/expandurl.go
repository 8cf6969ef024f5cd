package caddymodule

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

var globalPlaceholder = regexp.MustCompile(`\{(env|file|system)\.[^{}]*\}`)

// expandURL is expand for a URL. What a placeholder puts into the credentials is
// percent-encoded, or the password "a%41" would be read as "aA". A colon is left, so
// that one placeholder can hold both the user and the password.
func expandURL(value string) (string, error) {
	for _, placeholder := range globalPlaceholder.FindAllString(value, -1) {
		if expand(placeholder) == "" {
			return "", fmt.Errorf("%s is unset or empty", placeholder)
		}
	}
	start, end := strings.Index(value, "://"), strings.LastIndexByte(value, '@')
	if start < 0 || end < start {
		return expand(value), nil
	}
	credentials := globalPlaceholder.ReplaceAllStringFunc(value[start:end], func(placeholder string) string {
		return strings.NewReplacer("+", "%20", "%3A", ":").Replace(url.QueryEscape(expand(placeholder)))
	})
	return expand(value[:start]) + credentials + expand(value[end:]), nil
}
