package calendar

import (
	"regexp"
	"strings"
	"time"
)

// dateLayouts has no year of two digits, whose century would be a guess.
var dateLayouts = []string{
	"2006-01-02", "2006/01/02", "2006.01.02",
	"02/01/2006", "01/02/2006", "02-01-2006", "01-02-2006", "02.01.2006",
	"2 Jan 2006", "2 January 2006", "02-Jan-2006", "Mon, 02 Jan 2006",
	"Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "January 2 2006",
	"2006-01", "2006/01", "Jan 2006", "January 2006",
}

// unpadded makes a layout take days and months of one digit too.
var unpadded = strings.NewReplacer("2006", "2006", "01", "1", "02", "2")

// isAmbiguous reports whether a date's layout has a twin with the day and the month exchanged.
func isAmbiguous(date string) bool {
	return len(date) == len("01/02/2006") && date[0] == '0' && date[2] != '.'
}

// clockPattern splits off a time of day: what joins it to the date, then its seconds, their
// decimals, the half of the day and the zone.
var clockPattern = regexp.MustCompile(`(^|T|,? )\d\d?:\d\d(?:(:\d\d)(\.\d{1,9})?)?( ?[AP]M| ?[ap]m)?(Z| UTC| GMT| ?[+-]\d\d(?::?\d\d)?)?$`)

// A spelling is a layout in its parts, either of which may be empty.
type spelling struct {
	date, clock string
	// decimals counts those of the seconds.
	decimals int
}

func (s spelling) layout() string { return s.date + s.clock }

// fineness orders clocks by the least time that they tell apart.
func (s spelling) fineness() int {
	return strings.Count(s.clock, ":04") + strings.Count(s.clock, ":05") + s.decimals
}

func (s spelling) format() *Format {
	byClock := []unit{days, minutes, seconds}[min(s.fineness(), 2)]
	if s.clock == "" && !strings.Contains(strings.Replace(s.date, "2006", "", 1), "2") {
		byClock = months
	}
	return &Format{s, s.layout(), byClock}
}

// A reading is the moment that a text stands for in one spelling.
type reading struct {
	spelling
	moment time.Time
}

// spellingsOf returns every way to read a text.
func spellingsOf(text string) (found []reading) {
	const longest = 64
	if len(text) > longest {
		return nil
	}
	var own spelling
	dates := dateLayouts
	if parts := clockPattern.FindStringSubmatch(text); parts != nil {
		if own.clock, own.decimals = clockLayout(parts), max(0, len(parts[3])-1); parts[0] == text {
			dates = []string{""}
		}
	}
	for _, own.date = range dates {
		if moment, err := time.Parse(unpadded.Replace(own.date)+own.clock, text); err == nil {
			found = append(found, reading{own, moment})
		}
	}
	return found
}

// clockLayout returns the layout of a match of clockPattern.
func clockLayout(parts []string) string {
	joint, second, decimals, half, zone := parts[1], parts[2], parts[3], parts[4], parts[5]
	layout := joint + "15:04"
	if half != "" {
		layout = joint + "3:04"
	}
	if second != "" {
		layout += ":05"
	}
	if decimals != "" {
		layout += "." + strings.Repeat("0", len(decimals)-1)
	}
	layout += strings.NewReplacer("A", "P", "a", "p").Replace(half)
	switch at := strings.IndexAny(zone, "+-"); {
	case zone == "Z":
		return layout + "Z07:00"
	case at >= 0:
		return layout + zone[:at] + map[int]string{3: "Z07", 5: "Z0700", 6: "Z07:00"}[len(zone)-at]
	}
	return layout + zone
}
