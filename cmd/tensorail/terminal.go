package main

import (
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Names and levels come from files, and must not steer the user's terminal.

// printable escapes what a terminal would not show as text on one line.
func printable(text string) string { return escapeExcept("", text) }

// escapeExcept escapes control characters other than those kept, marks that turn
// the direction of the text, and bytes that are not UTF-8.
func escapeExcept(kept, text string) string {
	var shown strings.Builder
	for len(text) > 0 {
		char, size := utf8.DecodeRuneInString(text)
		steers := unicode.IsControl(char) || char > unicode.MaxLatin1 && unicode.In(char, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
		if steers && !strings.ContainsRune(kept, char) || char == utf8.RuneError && size == 1 {
			shown.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			shown.WriteString(text[:size])
		}
		text = text[size:]
	}
	return shown.String()
}

// A terminalWriter escapes results on their way to a terminal. CSV holds names and
// levels as they are, which is right only for a file or a pipe.
type terminalWriter struct {
	out io.Writer
	// partial is the start of a character that the next write completes.
	partial string
}

func (w *terminalWriter) Write(data []byte) (int, error) {
	text := w.partial + string(data)
	whole := len(text)
	for start := max(0, len(text)-utf8.UTFMax+1); start < whole; start++ {
		if !utf8.FullRuneInString(text[start:]) {
			whole = start
		}
	}
	w.partial = text[whole:]
	if _, err := io.WriteString(w.out, escapeExcept("\n\t", text[:whole])); err != nil {
		return 0, err
	}
	return len(data), nil
}
