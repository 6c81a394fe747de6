package table

import "strings"

// isMissingWord reports whether text marks a missing cell in every table.
func isMissingWord(text string) bool {
	switch text {
	case "", "NA", "N/A", "n/a", "N/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "-nan":
		return true
	}
	return false
}

// isFormula reports whether a spreadsheet might evaluate text.
func isFormula(text string) bool {
	if strings.HasPrefix(text, "\t") || strings.HasPrefix(text, "\r") {
		return true
	}
	text = strings.TrimLeftFunc(text, isPadding)
	if text == "" || !strings.Contains("=+-@", text[:1]) {
		return false
	}
	_, number := plainNumber([]byte(text), '.')
	return !number || text[0] != '-'
}

// needsEscape reports whether text must follow an apostrophe, by which
// spreadsheets mark plain text, to be read as itself. That includes text that
// only looks escaped, so that unescape undoes escape exactly.
func needsEscape(text string) bool {
	text = strings.TrimLeft(text, "'")
	return isFormula(text) || isMissingWord(strings.TrimFunc(text, isPadding))
}

func escape(text string) string {
	if needsEscape(text) {
		return "'" + text
	}
	return text
}

func unescape(text string) string {
	if strings.HasPrefix(text, "'") && needsEscape(text) {
		return text[1:]
	}
	return text
}

// quoteCell puts text in quotes if it holds the separator or anything else that
// a reader might take for structure.
func quoteCell(text string, separator byte) string {
	if strings.ContainsAny(text, "\",;|\t\r\n") || strings.IndexByte(text, separator) >= 0 ||
		strings.HasPrefix(text, "#") || strings.EqualFold(text[:min(len(text), 4)], "sep=") || strings.TrimFunc(text, isPadding) != text {
		return inQuotes(text)
	}
	return text
}

func inQuotes(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }
