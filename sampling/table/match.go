package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tensorail/tensorail/internal/calendar"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

func placeName(index int) string { return "x" + strconv.Itoa(index+1) }

// plainName is a name as a header would give it.
func plainName(name string) string { return norm.NFC.String(strings.TrimFunc(name, isPadding)) }

// setNames names the columns by a header, which is nil or lacks some names.
func (p *part) setNames(header []string, width int) {
	p.names, p.unnamed = make([]string, width), make([]bool, width)
	p.byName = make(map[string][]int, width)
	copy(p.names, header)
	for index, name := range p.names {
		if name != "" {
			p.byName[name] = append(p.byName[name], index)
		}
	}
	for index, name := range p.names {
		if name != "" {
			continue
		}
		for name = placeName(index); p.byName[name] != nil; {
			name += "_"
		}
		p.names[index], p.unnamed[index], p.byName[name] = name, p.hasHeader, []int{index}
	}
	p.targets = make([]*column, width)
}

// find returns the index of the column with a name, or else a number, that was
// given for an option.
func (p *part) find(option, name string) (int, error) {
	found := p.byName[plainName(name)]
	if len(found) == 1 {
		return found[0], nil
	}
	if len(found) > 1 {
		return 0, fmt.Errorf("%s: %w: columns %d and %d are both named %s; give %s a column's number", p.name, ErrAmbiguous, found[0]+1, found[1]+1, quote(name), p.option(option))
	}
	if number, err := strconv.Atoi(name); err == nil && number >= 1 && number <= len(p.names) {
		return number - 1, nil
	}
	return 0, p.absentError(name, "for "+p.option(option))
}

func (p *part) absentError(name, purpose string) error {
	hint := "it has " + listed(p.names)
	if near := slices.IndexFunc(p.names, func(other string) bool { return looksAlike(other, name) }); near >= 0 {
		hint = "the nearest is " + quote(p.names[near])
	}
	return fmt.Errorf("%s: %w: there is no column %s %s; %s", p.name, sampling.ErrVariable, quote(name), purpose, hint)
}

func (p *part) repeatError(first, second int) error {
	return fmt.Errorf("%s: %w: columns %d and %d are both named %s; rename one, leave one out with %s, or use %s with %s",
		p.name, ErrAmbiguous, first+1, second+1, quote(p.names[first]),
		p.setting("Ignore", strconv.Itoa(second+1)), p.setting("Header", NoHeader), p.setting("Skip", p.headLines))
}

// bind decides which of the table's columns each column of a file feeds.
func (t *Table) bind(p *part) error {
	if t.options.Variables == nil && p != t.parts[0] {
		return t.bindLikeFirst(p)
	}
	taken := make([]string, len(p.names)) // by which option
	for _, name := range t.options.Ignore {
		index, err := p.find("Ignore", name)
		if errors.Is(err, sampling.ErrVariable) && t.options.Variables != nil {
			continue // validation rows need not have what the data left out
		}
		if err != nil {
			return err
		}
		taken[index] = "Ignore"
	}
	if t.options.Weight != "" {
		index, err := p.find("Weight", t.options.Weight)
		if err != nil {
			return err
		}
		if t.weight == nil {
			t.weight = newColumn(p.names[index])
			t.weight.setRole(asWeight)
		}
		p.targets[index], taken[index] = t.weight, "Weight"
	}
	if t.options.Variables != nil {
		return t.bindVariables(p, taken)
	}
	if err := t.chooseColumns(p, taken); err != nil {
		return err
	}
	return t.assignRoles(p)
}

// free returns the indices of the columns that no option has taken.
func free(taken []string) (indices []int) {
	for index, option := range taken {
		if option == "" {
			indices = append(indices, index)
		}
	}
	return indices
}

func (t *Table) chooseColumns(p *part, taken []string) error {
	var chosen []int
	for _, name := range t.options.Columns {
		index, err := p.find("Columns", name)
		switch {
		case err != nil:
			return err
		case taken[index] == "Columns":
			return fmt.Errorf("%w: %s names %s twice", ErrOption, t.option("Columns"), quote(name))
		case taken[index] == "Ignore":
			return fmt.Errorf("%w: %s and %s both name %s", ErrOption, t.option("Columns"), t.option("Ignore"), quote(name))
		case taken[index] == "":
			chosen, taken[index] = append(chosen, index), "Columns"
		}
	}
	if len(t.options.Columns) == 0 {
		chosen = free(taken)
	}
	if len(chosen) == 0 {
		return fmt.Errorf("%s: %w: no column is left to read", p.name, sampling.ErrEmpty)
	}
	for _, index := range chosen {
		for _, other := range p.byName[p.names[index]] {
			if p.targets[other] != nil {
				return p.repeatError(min(other, index), max(other, index))
			}
		}
		c := newColumn(p.names[index])
		c.number, c.requested, c.unnamed = index+1, len(t.options.Columns) > 0, p.unnamed[index]
		p.targets[index], t.columns = c, append(t.columns, c)
	}
	return nil
}

// assignRoles applies the kinds that the user gave, and those of arrays.
func (t *Table) assignRoles(p *part) error {
	for _, list := range []struct {
		option string
		names  []string
		role   role
	}{{"Categorical", t.options.Categorical, asCategorical}, {"Continuous", t.options.Continuous, asContinuous}} {
		for _, name := range list.names {
			index, err := p.find(list.option, name)
			if err != nil {
				return err
			}
			switch c := p.targets[index]; {
			case c == nil || c == t.weight:
				return fmt.Errorf("%w: %s names %s, which is not among the variables read", ErrOption, t.option(list.option), quote(name))
			case c.role != detectKind && c.role != list.role:
				return fmt.Errorf("%w: %s and %s both name %s", ErrOption, t.option("Categorical"), t.option("Continuous"), quote(name))
			default:
				c.setRole(list.role)
			}
		}
	}
	floats := slices.ContainsFunc(t.parts, func(p *part) bool { return p.array != nil && p.rows > 0 && p.array.Header().Kind == npy.Float })
	text := slices.ContainsFunc(t.parts, func(p *part) bool { return p.array == nil && p.size > 0 })
	for _, c := range t.columns {
		if c.role == detectKind && floats {
			c.setRole(asContinuous)
		} else if c.role == detectKind && !text {
			c.role, c.integerArray = asCategorical, true
		}
	}
	return nil
}

// bindLikeFirst matches the columns of a later file with those of the first.
func (t *Table) bindLikeFirst(p *part) error {
	first := t.parts[0]
	if !p.hasHeader || !first.hasHeader || slices.Equal(p.names, first.names) {
		if len(p.names) != len(first.names) {
			return fmt.Errorf("%s: %w: it has %s, and %s has %d", p.name, tensor.ErrShape, counted(len(p.names), "column"), first.name, len(first.names))
		}
		if p.hasHeader != first.hasHeader {
			t.warnf("only one of %s and %s has a header, so their columns are matched by place", first.name, p.name)
		}
		copy(p.targets, first.targets)
		return nil
	}
	t.adoptSpellings(p, t.columns)
	for _, c := range first.targets {
		if c == nil || c.leftOut != "" {
			continue
		}
		switch found := p.byName[c.name]; len(found) {
		case 0:
			return p.absentError(c.name, "to match "+first.name)
		case 1:
			p.targets[found[0]] = c
		default:
			return p.repeatError(found[0], found[1])
		}
	}
	extra := slices.DeleteFunc(slices.Clone(p.names), func(name string) bool {
		return first.byName[name] != nil || p.targets[p.byName[name][0]] != nil
	})
	if len(extra) > 0 && len(t.options.Columns) == 0 {
		t.warnf("%s: left out %s that %s does not have: %s", p.name, counted(len(extra), "column"), first.name, listed(extra))
	}
	return nil
}

// adoptVariables makes a column of each given variable.
func (t *Table) adoptVariables() {
	for index, variable := range t.options.Variables {
		c := newColumn(variable.Name)
		c.given, t.columns = &t.options.Variables[index], append(t.columns, c)
		c.calendar = calendar.Of(variable.DateLayout)
		if c.setRole(asContinuous); variable.IsCategorical() {
			c.setRole(asCategorical)
		}
	}
}

// adoptSpellings lets a column answer to one of some names that the file lacks,
// if no other column differs so little from it.
func (t *Table) adoptSpellings(p *part, sought []*column) {
	taken := map[string]bool{}
	var absent []string
	for _, c := range sought {
		name := plainName(c.name)
		if taken[name] = true; p.byName[name] == nil {
			absent = append(absent, name)
		}
	}
	if absent == nil || !p.hasHeader {
		return
	}
	alike := map[string][]int{}
	for index, name := range p.names {
		if !taken[name] && !p.unnamed[index] {
			alike[squeezed(name)] = append(alike[squeezed(name)], index)
		}
	}
	var adopted []string
	for _, name := range absent {
		if found := alike[squeezed(name)]; len(found) == 1 {
			p.byName[name], adopted = found, append(adopted, p.names[found[0]]+" as "+name)
			delete(alike, squeezed(name))
		}
	}
	if adopted != nil {
		t.warnf("%s: names that differ in case, spaces or underscores are matched: %s", p.name, listed(adopted))
	}
}

// bindVariables matches the columns of a file with the given variables.
func (t *Table) bindVariables(p *part, taken []string) error {
	vars := t.options.Variables
	t.adoptSpellings(p, t.columns)
	var places []int
	absent, nameless := -1, true
	for index, c := range t.columns {
		found := slices.DeleteFunc(slices.Clone(p.byName[plainName(c.name)]), func(place int) bool { return taken[place] != "" })
		switch {
		case len(found) > 1:
			return p.repeatError(found[0], found[1])
		case len(found) == 1:
			places = append(places, found[0])
		case absent < 0:
			absent = index
		}
		nameless = nameless && c.name == placeName(index)
	}
	left := free(taken)
	// A file with no header has no names to tell its extra columns by, unless the
	// variables' own names show that they were picked from a wider table.
	miscounted := !p.hasHeader && len(left) != len(vars) && (absent >= 0 || nameless)
	switch {
	case miscounted:
		return fmt.Errorf("%s: %w: it has %s and no header, and the model has %s; %s leaves columns out",
			p.name, tensor.ErrShape, counted(len(left), "column"), counted(len(vars), "variable"), t.option("Ignore"))
	case absent < 0:
	case !p.hasHeader:
		places = left
	case nameless && len(places) == 0 && len(left) == len(vars):
		places = left
		t.warnf("%s: the model's variables have no names, so the columns are matched by place", p.name)
	default:
		return p.absentError(vars[absent].Name, "for the model's variable")
	}
	for index, place := range places {
		if p.targets[place] != nil {
			return p.repeatError(place, place)
		}
		p.targets[place] = t.columns[index]
	}
	var extra []string
	for _, place := range left {
		if p.targets[place] == nil {
			extra = append(extra, p.names[place])
		}
	}
	if len(extra) > 0 {
		t.notef("%s: the model has no variable for %s", p.name, listed(extra))
	}
	return nil
}
