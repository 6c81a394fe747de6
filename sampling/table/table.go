package table

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"golang.org/x/text/encoding"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor/npy"
)

// A Table is a sample set that streams from files. Its methods other than Close
// may be called by several goroutines at once.
type Table struct {
	options Options
	adviser
	missing *missingMarks
	parts   []*part
	// columns are those chosen to be variables, and kept those not left out.
	columns, kept []*column
	weight        *column
	rows          int64
	// bytes says that blocks hold Bytes and not Values.
	bytes bool
	// frames holds the parsed rows of the text files.
	frames spool
	// levelBytes is about the memory that tokens have taken.
	levelBytes      int
	notes, warnings []string
	warned          map[string]bool
	closed          bool
}

// A part is one file of a table.
type part struct {
	*source
	adviser
	// names, unnamed and targets have an element for each of the file's columns.
	// A target is nil if the column is not read.
	names   []string
	unnamed []bool
	targets []*column
	byName  map[string][]int
	// before counts the rows of earlier files.
	rows, before int64

	// array is nil for text. narrow says that its cells fit in bytes.
	array          *npy.Reader
	narrow, signed bool

	encoding           encoding.Encoding
	encodingName       string
	separator, decimal byte
	hasHeader          bool
	// backslashes says that a quote within quotes is written \".
	backslashes bool
	last        lastRow
	// header holds the rows of the header, the first of which has the names.
	header [][]string
	// headLines counts the lines above the first row.
	headLines            int
	framesFrom, framesTo int64
}

// Open reads files, one after another, as one table, and detects their form and the kind
// of each column. The path "-" is standard input. [Options.Open] takes settings.
func Open(paths ...string) (*Table, error) {
	return Options{}.Open(context.Background(), paths...)
}

// Open reads files, one after another, as one table. The path "-" is standard
// input. The columns of later files are matched with those of the first by name,
// or by place if one has no header. The files must not change until the table is
// closed.
func (o Options) Open(ctx context.Context, paths ...string) (*Table, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("%w: no file is given", sampling.ErrEmpty)
	}
	if first := slices.Index(paths, "-"); first >= 0 && slices.Contains(paths[first+1:], "-") {
		return nil, fmt.Errorf("%w: standard input can be read only once", ErrOption)
	}
	if o.Stdin == nil {
		o.Stdin = os.Stdin
	}
	if o.HeaderRows > 0 {
		o.Header = WithHeader
	}
	o.Variables = slices.Clone(o.Variables)
	t := &Table{options: o, adviser: o.NameSetting, missing: newMissingMarks(o.Missing), warned: map[string]bool{}}
	if err := t.read(ctx, paths); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (t *Table) read(ctx context.Context, paths []string) error {
	var done, total int64
	for _, path := range paths {
		opened, err := openSource(ctx, path, t.options.Stdin)
		if err != nil {
			return err
		}
		p := &part{source: opened, adviser: t.adviser}
		t.parts, total = append(t.parts, p), total+p.size
		if p.isArray() {
			if err := p.openArray(); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	progress := func(within int64) {
		if t.options.Progress != nil {
			t.options.Progress("reading", done+within, total)
		}
	}
	t.adoptVariables()
	first := t.parts[0]
	for _, p := range slices.Clone(t.parts) {
		p.before = t.rows
		err := t.readPart(ctx, p, progress)
		if err == errBlank {
			// It has no columns that could be matched with those of the others.
			t.parts = slices.DeleteFunc(t.parts, func(other *part) bool { return other == p })
			err = p.content.Close()
		}
		if err != nil {
			return err
		}
		if p.rows == 0 && len(paths) > 1 {
			t.warnf("%s has no rows", p.name)
		}
		t.rows, done = t.rows+p.rows, done+p.size
	}
	switch {
	case t.rows > 0 || t.options.Variables != nil:
		// Known variables need no rows to settle them, and a shard may be empty.
		if err := t.settle(); err != nil {
			return err
		}
		return t.judgeCells(ctx)
	case first.hasHeader:
		return fmt.Errorf("%s: %w: it has a header and no rows; if that line is a row, use %s", first.name, sampling.ErrEmpty, t.setting("Header", NoHeader))
	default:
		return fmt.Errorf("%s: %w: it has no rows", first.name, sampling.ErrEmpty)
	}
}

func (t *Table) readPart(ctx context.Context, p *part, progress func(done int64)) error {
	if p.array != nil {
		if p.rows == 0 {
			return errBlank
		}
		if err := t.bind(p); err != nil {
			return err
		}
		return t.surveyArray(ctx, p, progress)
	}
	lines, err := t.readHeading(p)
	if err != nil {
		return err
	}
	if err := t.bind(p); err != nil {
		return err
	}
	if err := t.findDates(ctx, p); err != nil {
		return err
	}
	return t.parseText(ctx, p, lines, progress)
}

// Variables describes the columns that were read. Continuous ones have no basis
// unless Options.Variables gave them one.
func (t *Table) Variables() []sampling.Variable {
	vars := make([]sampling.Variable, len(t.kept))
	for place, c := range t.kept {
		vars[place] = c.variable
	}
	return vars
}

// Len returns the number of rows in all the files.
func (t *Table) Len() int64 { return t.rows }

// Scan yields the rows in blocks of a few megabytes. These hold Bytes if every
// cell of the table is one of at most 256 known levels.
func (t *Table) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	vars := t.Variables()
	return t.scanParts(ctx, func(block *sampling.Block) error {
		markMissing(block, vars)
		return yield(block)
	})
}

func (t *Table) scanParts(ctx context.Context, yield func(*sampling.Block) error) error {
	for _, p := range t.parts {
		if err := t.scanPart(ctx, p, yield); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) scanPart(ctx context.Context, p *part, yield func(*sampling.Block) error) error {
	switch {
	case t.closed:
		return fmt.Errorf("%s: %w", p.name, os.ErrClosed)
	case p.array != nil:
		return t.scanArray(ctx, p, yield)
	}
	return t.scanText(ctx, p, yield)
}

// Close closes the files and removes temporary ones. The table's variables and
// reports stay valid.
func (t *Table) Close() error {
	if t.closed {
		return nil
	}
	t.closed = true
	failures := []error{t.frames.Close()}
	for _, p := range t.parts {
		failures = append(failures, p.content.Close())
	}
	return errors.Join(failures...)
}
