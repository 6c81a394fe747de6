package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// errBlank reports a file that has neither a header nor a row.
var errBlank = errors.New("blank file")

// readHeading finds out how a text file is laid out, names its columns and
// returns a reader that stands at its first row.
func (t *Table) readHeading(p *part) (*lineReader, error) {
	p.encoding, p.encodingName = p.source.encoding(t.options.Encoding)
	p.separator, p.decimal, p.headLines = byte(t.options.Separator), byte(t.options.Decimal), t.options.Skip
	lines, err := p.reopen()
	if err != nil {
		return nil, err
	}
	text, last, err := peekHead(lines)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, err)
	}
	if zero := bytes.IndexByte(text[:min(len(text), magicBytes)], 0); zero >= 0 {
		return nil, fmt.Errorf("%s: line %d: %w: it has a zero byte, so the file is damaged, or is neither text nor a .npy array; if it is text, %s names its encoding",
			p.name, p.headLines+countLines(text[:zero])+1, ErrFormat, t.option("Encoding"))
	}
	if err := checkDelimited(text); err != nil && p.separator == 0 {
		return nil, fmt.Errorf("%s: %w; if it is delimited text after all, give %s", p.name, err, t.option("Separator"))
	}
	// Spreadsheets take a first line such as "sep=;" for the separator.
	if len(text) > 5 && bytes.EqualFold(text[:4], []byte("sep=")) && isLineEnd(text[5]) && (&Options{Separator: rune(text[4])}).check() == nil {
		if p.separator == 0 {
			p.separator = text[4]
		}
		p.headLines++
		lines.consume(nextLine(text, 0))
		text = text[nextLine(text, 0):]
	}
	if p.backslashes = escapesByBackslash(text, last, p.separator); p.backslashes {
		if lines, err = p.reopen(); err != nil {
			return nil, err
		}
		if text, last, err = peekHead(lines); err != nil {
			return nil, fmt.Errorf("%s: %w", p.name, err)
		}
	}
	top := t.splitTop(p, text)
	if top.err != nil && (top.err != errOpenQuote || last && len(top.records) < 2) {
		return nil, fmt.Errorf("%s: line %d: %w", p.name, p.headLines+top.errLine+1, top.err)
	}
	judge := t.headerJudge(p, top)
	found := judge.findStart()
	if found.first == len(top.records) {
		if !last {
			return nil, fmt.Errorf("%s: %w: no row is found near its top; %s passes over lines", p.name, ErrFormat, t.option("Skip"))
		}
		return nil, errBlank
	}
	t.reportStart(p, judge, found, text)
	first, body := top.records[found.first], top.records[found.first:]
	if p.hasHeader = found.header; p.hasHeader {
		rows := max(1, t.options.HeaderRows)
		if rows > len(body) {
			return nil, fmt.Errorf("%s: %w: %s is %d, and its top has only %s", p.name, ErrFormat, t.option("HeaderRows"), rows, counted(len(body), "row"))
		}
		t.readHeader(p, top, found, rows)
		lowest := body[rows-1]
		if body = body[rows:]; t.options.HeaderRows == 0 && judge.continuesHeader(body) {
			t.warnf("%s: %s is read as a row, though it looks like more of the header; %s confirms it, and %s leaves it out",
				p.name, p.show(body[0], text), t.setting("HeaderRows", 1), t.setting("HeaderRows", 2))
		}
		p.headLines += lowest.line + lowest.lines
		lines.consume(lowest.end)
	} else {
		width := top.width
		// A last column that is empty at the top is still one of those expected.
		if expected := t.expectedWidth(p); expected > width && expected <= top.cells {
			width = expected
		}
		p.setNames(nil, width)
		if !t.options.KeepEmpty || found.first > 0 {
			p.headLines += first.line
			lines.consume(first.start)
		}
	}
	if len(p.names) > maxColumns {
		return nil, fmt.Errorf("%s: %w", p.name, errManyColumns)
	}
	if p.decimal == 0 {
		t.adoptDecimal(p, sniffDecimal(body, p.separator))
	}
	return lines, nil
}

// reopen returns a reader that stands after the file's heading, as far as it is known.
func (p *part) reopen() (*lineReader, error) {
	lines, err := newLineReader(p.source, p.encoding, p.backslashes)
	if err == nil {
		err = lines.skip(p.headLines)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, err)
	}
	return lines, nil
}

// splitTop splits the head of a file, and sets its separator if it has none.
func (t *Table) splitTop(p *part, text []byte) *head {
	if p.separator != 0 {
		return splitHead(text, p.separator)
	}
	top := sniffSeparator(text)
	if top.separator == ',' && p.decimal == ',' && !bytes.Contains(text, []byte(`"`)) {
		top = splitHead(text, ';')
	} else if p.decimal == 0 && top.isDecimalCommaColumn(text) {
		top, p.decimal = splitHead(text, ';'), ','
		t.warnf("%s: read as one column with decimal commas; %s confirms it, and %s makes it two columns", p.name, t.setting("Decimal", ','), t.setting("Separator", ','))
	}
	p.separator = top.separator
	return top
}

func (t *Table) adoptDecimal(p *part, mark byte) {
	if p.decimal = mark; mark == ',' && p.separator == ',' {
		t.warnf("%s: cells such as \"1,5\" are read as numbers with a decimal comma; %s confirms it, and %s keeps a column as text", p.name, t.setting("Decimal", ','), t.option("Categorical"))
	}
}

func (t *Table) expectedWidth(p *part) int {
	if t.options.Variables == nil && p != t.parts[0] {
		return len(t.parts[0].names)
	}
	return len(t.options.Variables)
}

func (t *Table) headerJudge(p *part, top *head) *headerJudge {
	judge := &headerJudge{head: top, setting: t.options.Header, rows: t.options.HeaderRows, missing: t.missing, names: map[string]bool{}}
	for _, variable := range t.options.Variables {
		judge.names[plainName(variable.Name)] = true
	}
	if vars := t.options.Variables; vars != nil {
		judge.isLevel = func(column int, text string) bool {
			return column < len(vars) && slices.Contains(vars[column].Levels, text)
		}
	} else if first := t.parts[0]; p != first {
		for _, name := range first.names {
			judge.names[name] = first.hasHeader
		}
		judge.isLevel = func(column int, text string) bool {
			return column < len(first.targets) && first.targets[column].cellBytes() != skippedCell &&
				first.targets[column].findToken(tokenKey{text: text}) != missingToken
		}
	}
	return judge
}

// show names and quotes a row at the top of a file.
func (p *part) show(row headRecord, text []byte) string {
	return fmt.Sprintf("line %d (%s)", p.headLines+row.line+1, quote(string(trim(text[row.start:row.end]))))
}

// reportStart tells of the lines above the table, and of doubts about its header.
func (t *Table) reportStart(p *part, judge *headerJudge, found start, text []byte) {
	if above := judge.records[:found.first]; len(above) > 0 {
		report := t.notef
		if slices.ContainsFunc(above, func(row headRecord) bool {
			return !row.isComment(judge.width) && (!found.header || row.filled() > 1)
		}) {
			report = t.warnf
		}
		report("%s: skipped %s above the table, from %s; %s sets how many", p.name, counted(len(above), "line"), p.show(above[0], text), t.option("Skip"))
	}
	yes, no := t.setting("Header", WithHeader), t.setting("Header", NoHeader)
	switch first := p.show(judge.records[found.first], text); {
	case !found.doubtful:
	case found.commented:
		t.warnf("%s: %s is read as the header; %s confirms it, and %s makes it a comment", p.name, first, yes, no)
	case found.header:
		t.warnf("%s: %s is read as the header; %s confirms it, and %s makes it a row", p.name, first, yes, no)
	default:
		t.warnf("%s: %s is read as a row; %s confirms it, and %s makes it the header", p.name, first, no, yes)
	}
}

func (t *Table) readHeader(p *part, top *head, found start, rows int) {
	header := top.records[found.first].record
	if found.commented {
		header.cells = uncomment(header.cells)
	} else if found.rowNames {
		header.cells = append([][]byte{nil}, header.cells...)
	}
	width := max(header.filled(), min(len(header.cells), top.width))
	for row := range rows {
		if row > 0 {
			header = top.records[found.first+row].record
		}
		names := make([]string, width)
		for index, cell := range header.cells[:min(width, len(header.cells))] {
			names[index] = cellName(cell)
			t.checkEncoding(p, cell)
		}
		p.header = append(p.header, names)
	}
	p.setNames(p.header[0], width)
}

// checkEncoding warns of the first cell of a file that is not UTF-8.
func (t *Table) checkEncoding(p *part, cell []byte) {
	if p.encodingName == "" && !utf8.Valid(cell) {
		p.encodingName = "Windows-1252"
		t.warnf("%s is not UTF-8, and is read as Windows-1252, which gives %s; %s confirms that or names another", p.name, quote(cellText(cell)), t.option("Encoding"))
	}
}

// describe says how a text file was read.
func (p *part) describe() string {
	facts := []string{counted(p.rows, "row") + " of " + counted(len(p.names), "column"), "no header"}
	if len(p.header) > 1 {
		facts[1] = "a header of " + counted(len(p.header), "row")
	} else if p.hasHeader {
		facts[1] = "a header"
	}
	if name, known := separatorsNamed[p.separator]; len(p.names) > 1 {
		if !known {
			name = fmt.Sprintf("%q", p.separator)
		}
		facts = append(facts, "separated by "+name)
	}
	if p.decimal == ',' {
		facts = append(facts, "decimal commas")
	}
	if p.backslashes {
		facts = append(facts, "quotes escaped by a backslash")
	}
	if p.encodingName != "" {
		facts = append(facts, p.encodingName)
	}
	return p.name + ": " + strings.Join(facts, ", ")
}
