package table

import (
	"fmt"
	"strconv"
	"strings"
)

// A Setting is an option as an error or a warning recommends or blames it.
type Setting struct {
	// Option is the name of a field of [Options], such as "Ignore".
	Option string
	// Value is nil if the message speaks of the option in general. Otherwise it has
	// the field's type or, for a list, that of one element. Text from a file is
	// shortened, and escaped where a terminal would not show it.
	Value any
}

// String writes the setting for a Go programmer, such as Options.Ignore "id".
func (s Setting) String() string {
	switch value := s.Value.(type) {
	case nil:
		return "Options." + s.Option
	case string:
		return fmt.Sprintf(`Options.%s "%s"`, s.Option, value)
	case rune:
		return fmt.Sprintf("Options.%s %q", s.Option, value)
	case Header:
		if value == NoHeader {
			return "Options.Header NoHeader"
		}
		return "Options.Header WithHeader"
	}
	return fmt.Sprint("Options.", s.Option, " ", s.Value)
}

// An adviser words the settings in messages. It is Options.NameSetting.
type adviser func(Setting) string

func (a adviser) setting(option string, value any) string {
	if a == nil {
		return Setting{option, value}.String()
	}
	return a(Setting{option, value})
}

func (a adviser) option(name string) string { return a.setting(name, nil) }

// naming words an option that lists a column, by its number if its name cannot
// be shown whole.
func (a adviser) naming(option string, c *column) string {
	if shorten(c.name) != c.name && c.number > 0 {
		return a.setting(option, strconv.Itoa(c.number))
	}
	return a.setting(option, shorten(c.name))
}

// ifMissing advises on a cell that may stand for a missing one.
func (a adviser) ifMissing(cell string) string {
	return "if it marks a missing cell, use " + a.setting("Missing", shorten(cell))
}

// ignoreOr advises on a column that was kept in doubt, and that an option confirms.
func (a adviser) ignoreOr(option string, c *column) string {
	return fmt.Sprintf("%s leaves it out, and %s confirms it", a.naming("Ignore", c), a.naming(option, c))
}

// label names a column within a sentence.
func (c *column) label() string {
	if strings.ContainsAny(c.name, " ,:;") {
		return quote(c.name)
	}
	return shorten(c.name)
}
