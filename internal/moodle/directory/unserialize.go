package directory

import (
	"strconv"
	"strings"
)

// unserializeInt reads a whole number, or a string that holds one, in any form
// that phpredis stores: PHP's serialize, igbinary, or plain.
func unserializeInt(s string) (int64, bool) {
	switch {
	case strings.HasPrefix(s, "\x00\x00\x00") && len(s) > 5:
		return igbinaryInt(s[4], s[5:]) // past the format's version
	case strings.HasPrefix(s, "i:") && strings.HasSuffix(s, ";"):
		return decimal(s[2 : len(s)-1])
	case strings.HasPrefix(s, "s:") && strings.HasSuffix(s, `";`):
		length, digits, _ := strings.Cut(s[2:len(s)-2], `:"`)
		if length != strconv.Itoa(len(digits)) {
			return 0, false
		}
		return decimal(digits)
	}
	return decimal(s)
}

// igbinary's tags for unsigned numbers of 1, 2, 4 and 8 bytes, and for a string of under 256.
const (
	igbinaryUint8  = 0x06
	igbinaryUint16 = 0x08
	igbinaryUint32 = 0x0a
	igbinaryUint64 = 0x20
	igbinaryString = 0x11
)

func igbinaryInt(tag byte, data string) (int64, bool) {
	switch {
	case tag == igbinaryString && int(data[0]) == len(data)-1:
		return decimal(data[1:])
	case tag == igbinaryUint8 && len(data) == 1, tag == igbinaryUint16 && len(data) == 2,
		tag == igbinaryUint32 && len(data) == 4, tag == igbinaryUint64 && len(data) == 8:
		var n int64
		for _, b := range []byte(data) {
			n = n<<8 | int64(b)
		}
		return n, n >= 0
	}
	return 0, false
}

func decimal(s string) (int64, bool) {
	n, err := strconv.ParseUint(s, 10, 63)
	return int64(n), err == nil
}
