package grid

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

func encodingNamed(name string) (encoding.Encoding, error) {
	windows := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1"}
	if alias, ok := windows[strings.ToLower(name)]; ok {
		name = alias
	}
	if e, err := htmlindex.Get(name); err == nil {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(name); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("--encoding %q is not known; try a name such as utf-8, utf-16le, windows-1252, windows-1251 or shift_jis", name)
}

// marked returns the encoding that the first bytes declare, or nil.
func marked(start []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(start, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(start, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(start, []byte("\xff\xfe")), bytes.HasPrefix(start, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// unmarkedUTF16 recognises UTF-16 by its zero bytes: a table is mostly ASCII.
func unmarkedUTF16(content []byte) encoding.Encoding {
	sample := content[:min(len(content), 4096)]
	var zeros [2]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(sample)/4 && zeros[0] < zeros[1]/8+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > len(sample)/4 && zeros[1] < zeros[0]/8+1:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

const byteOrderMark = "\ufeff"

func decode(content []byte, name string) (text string, notes []string, err error) {
	e := marked(content)
	if name != "" {
		named, err := encodingNamed(name)
		if err != nil {
			return "", nil, err
		}
		if e == nil && !bytes.HasPrefix(content, []byte(byteOrderMark)) {
			e = named
		}
	} else if e == nil {
		e = unmarkedUTF16(content)
	}
	if e != nil {
		if content, err = e.NewDecoder().Bytes(content); err != nil {
			return "", nil, fmt.Errorf("decoding the text: %w", err)
		}
	}
	if bytes.IndexByte(content, 0) >= 0 {
		return "", nil, errors.New("this is not a text file or an .xlsx workbook; save it as CSV, or name its --encoding")
	}
	if text = string(content); !utf8.ValidString(text) {
		// Digits are the same in every code page, so a wrong guess can only garble names.
		text = Repair(text)
		notes = []string{"the file is not UTF-8 and was read as windows-1252; if names look wrong, pass --encoding"}
	}
	return strings.TrimSuffix(strings.TrimLeft(text, byteOrderMark), "\x1a"), notes, nil
}

// Repair reads the bytes of text that are not UTF-8 as windows-1252.
func Repair(text string) string {
	var b strings.Builder
	b.Grow(len(text))
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		b.WriteRune(r)
		text = text[size:]
	}
	return b.String()
}

// Lines returns a scanner of r's decoded lines that never waits for more than the current line.
func Lines(r io.Reader, encodingName string) (*bufio.Scanner, error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if first, err := buffered.Peek(1); err == nil && (first[0] == 0xef || first[0] >= 0xfe) {
		r = transform.NewReader(r, unicode.BOMOverride(transform.Nop))
	} else if encodingName != "" {
		e, err := encodingNamed(encodingName)
		if err != nil {
			return nil, err
		}
		r = e.NewDecoder().Reader(r)
	}
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, MaxLine)
	afterReturn := false
	scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		start := 0
		if afterReturn && len(data) > 0 && data[0] == '\n' {
			start = 1
		}
		if end := bytes.IndexAny(data[start:], "\r\n"); end >= 0 {
			afterReturn = data[start+end] == '\r'
			return start + end + 1, data[start : start+end], nil
		}
		if atEOF && len(data) > start {
			return len(data), data[start:], nil
		}
		return 0, nil, nil
	})
	return scanner, nil
}
