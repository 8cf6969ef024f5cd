package confirm

import (
	"crypto/rand"
	"crypto/subtle"
	"math/big"
	"net/url"
	"strings"
)

// newCode returns so many random digits.
func newCode(digits int) string {
	code := make([]byte, digits)
	for i := range code {
		digit, _ := rand.Int(rand.Reader, big.NewInt(10)) // the system's source never fails
		code[i] = '0' + byte(digit.Int64())
	}
	return string(code)
}

// typedCode returns the digits in an answer. People paste spaces and dashes, and
// their keyboards may give Arabic, Persian or full-width digits.
func typedCode(answer url.Values) string {
	return strings.Map(func(r rune) rune {
		for _, zero := range [...]rune{'0', '٠', '۰', '０'} {
			if zero <= r && r <= zero+9 {
				return '0' + r - zero
			}
		}
		return -1
	}, answer.Get(AnswerField))
}

// same compares secrets in constant time.
func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
