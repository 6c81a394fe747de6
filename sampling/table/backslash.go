package table

import (
	"bytes"
	"slices"

	"golang.org/x/text/transform"
)

// R's write.table, and MySQL, write a quote within quotes as \" and not as "".

var backslashQuote = []byte(`\"`)

const backslashAdvice = `; its quotes seem to be escaped by a backslash, unlike those at the top of the file; save it with quotes doubled, as R's write.csv does`

// backslashHint returns the advice if the first line of text needs it.
func backslashHint(text []byte) string {
	if line, _, _ := bytes.Cut(text, []byte("\n")); bytes.Contains(line, backslashQuote) {
		return backslashAdvice
	}
	return ""
}

// quoteDoubler turns each \" into "", unless that backslash is itself escaped.
type quoteDoubler struct{ transform.NopResetter }

func (quoteDoubler) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	size := copy(dst, src)
	for at := 0; at < size; at++ {
		switch {
		case src[at] != '\\' || at+1 == len(src) && atEOF:
		case at+1 == len(src):
			return at, at, transform.ErrShortSrc
		case at+1 == size:
			return at, at, transform.ErrShortDst
		default:
			if at++; src[at] == '"' {
				dst[at-1] = '"'
			}
		}
	}
	if size < len(src) {
		err = transform.ErrShortDst
	}
	return size, size, err
}

// escapesByBackslash reports whether the quotes at the top of a file pair up
// only when \" stands for one. They pair up as they are in "C:\data\".
func escapesByBackslash(text []byte, last bool, separator byte) bool {
	if !bytes.Contains(text, backslashQuote) {
		return false
	}
	paired := func(text []byte) bool {
		var top *head
		if separator != 0 {
			top = splitHead(text, separator)
		} else {
			top = sniffSeparator(text)
		}
		return (top.err == nil || top.err == errOpenQuote && !last) && len(top.records) > 0 &&
			!slices.ContainsFunc(top.rows(), func(row headRecord) bool { return slices.ContainsFunc(row.cells, isMisquoted) })
	}
	doubled, _, _ := transform.Bytes(quoteDoubler{}, text) // cannot fail
	return !paired(text) && paired(doubled)
}

// isMisquoted reports whether a cell has a quote that is not around all of it.
func isMisquoted(cell []byte) bool { return bytes.IndexByte(cell, '"') >= 0 && !isQuoted(trim(cell)) }
