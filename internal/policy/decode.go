package policy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// Decode returns a user's text file as UTF-8 without a byte-order mark. It reads
// UTF-8, UTF-16 and UTF-32. A legacy code page is refused with its line: nothing
// in the file says which one it is, and a wrong guess would silently change the
// names that a policy compares.
func Decode(name string, data []byte) ([]byte, error) {
	var err error
	if width, order := wideEncoding(data); width > 1 {
		data, err = narrow(data, width, order)
	} else if valid := validPrefix(data); valid < len(data) {
		data, err = data[:valid], fmt.Errorf(
			"found byte 0x%02X, which is not UTF-8: the file seems to be in a legacy code page such as Windows-1251; save it as UTF-8", data[valid])
	}
	if err != nil {
		return nil, &Error{Origin{File: name, Line: 1 + lineBreaks(string(data))}, err}
	}
	return bytes.TrimLeft(data, byteOrderMark), nil
}

const byteOrderMark = "\uFEFF"

// wideEncoding tells UTF-16 and UTF-32 by their mark or, without one, by the
// zero bytes of the first character, which in JSON is always ASCII.
func wideEncoding(data []byte) (width int, order binary.ByteOrder) {
	opens := func(unit uint32) bool { return unit == 0xFEFF || 0 < unit && unit < utf8.RuneSelf }
	orders := [...]binary.ByteOrder{binary.LittleEndian, binary.BigEndian}
	for _, order := range orders {
		if len(data) >= 4 && opens(order.Uint32(data)) {
			return 4, order
		}
	}
	for _, order := range orders {
		if len(data) >= 2 && opens(uint32(order.Uint16(data))) {
			return 2, order
		}
	}
	return 1, nil
}

// narrow converts UTF-16 or UTF-32, and with an error returns the text before
// it. The x/text decoders would put U+FFFD in place of damage and carry on.
func narrow(data []byte, width int, order binary.ByteOrder) ([]byte, error) {
	out := make([]byte, 0, len(data)/width)
	for len(data) > 0 {
		if len(data) < width {
			return out, errors.New("the file ends in the middle of a character; save it again, as UTF-8")
		}
		r, size := rune(order.Uint16(data)), width
		if width == 4 {
			r = rune(order.Uint32(data))
		} else if utf16.IsSurrogate(r) && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if !utf8.ValidRune(r) {
			return out, fmt.Errorf("found 0x%04X, which is not a UTF-%d character; save the file again, as UTF-8", uint32(r), 8*width)
		}
		out, data = utf8.AppendRune(out, r), data[size:]
	}
	return out, nil
}

// validPrefix returns the length of the longest prefix that is UTF-8.
func validPrefix(data []byte) int {
	if utf8.Valid(data) {
		return len(data)
	}
	for offset := 0; ; {
		r, size := utf8.DecodeRune(data[offset:])
		if r == utf8.RuneError && size <= 1 {
			return offset
		}
		offset += size
	}
}
