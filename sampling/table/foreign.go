package table

import (
	"fmt"
	"regexp"
)

// binaryFormats maps the first bytes of files that are not read to what they are.
var binaryFormats = map[string]string{
	"PK\x03\x04": "a zip archive, as .xlsx, .ods and .npz files are", "\xd0\xcf\x11\xe0": "an .xls workbook",
	"PAR1\x15": "a Parquet file", "ARROW1\x00": "an Arrow file", "\x89HDF": "an HDF5 file", "SQLite format 3": "an SQLite database",
	"\xfd7zXZ": "compressed with xz", "\x28\xb5\x2f\xfd": "compressed with zstd", "BZh91AY": "compressed with bzip2", "%PDF-": "a PDF file",
}

// textFormats are texts whose commas or spaces would pass for separators.
var textFormats = []struct {
	name  string
	start *regexp.Regexp
}{
	// An object's first key, nested arrays, or a line that is one array of values.
	{"JSON or JSON Lines", regexp.MustCompile(`^[\s\[]*\{\s*"[^"\n]*"\s*:|^\s*\[\s*[\[\r\n]|^\s*\[[-\d"][^\[\]\n]*,[^\[\]\n]*\]\r?\n\[`)},
	{"XML or HTML", regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|html|table)[\s>]`)},
	{"an RTF document", regexp.MustCompile(`^\{\\rtf`)},
	{"an ARFF file", regexp.MustCompile(`(?i)^(\s*%.*\n)*\s*@relation\s`)},
	{"a Markdown table", regexp.MustCompile(`^\s*\|.*\n(\| ?:?-{2,}:? ?)+\|\r?\n`)},
	{"a Git LFS pointer, and not the file that it points to", regexp.MustCompile(`^version https://git-lfs`)},
}

func foreignError(format string) error {
	return fmt.Errorf("%w: it is %s; save it as CSV or .npy, gzipped or not", ErrFormat, format)
}

// checkDelimited refuses a text whose top shows that it is of another format.
func checkDelimited(text []byte) error {
	for _, format := range textFormats {
		if format.start.Match(text[:min(len(text), headBytes)]) {
			return foreignError(format.name)
		}
	}
	return nil
}
