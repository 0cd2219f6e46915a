package calendar

import (
	"strings"
	"time"

	"github.com/tempera-smc/tempera/internal/table/cell"
)

// Order is the order of the parts of a date such as 01/02/2024.
type Order string

// The orders. Dates that start with a four-digit year or name their month need none.
const (
	DMY Order = "dmy"
	MDY Order = "mdy"
	YMD Order = "ymd"
)

// A stamp is a date as it was written.
type stamp struct {
	unit             Unit // Quarters, Months or Days
	year, month, day int
	clock, offset    float64 // seconds after midnight, and east of UTC
	shortYear        bool
	lettered         bool // as in 2020M01
	clockOnly        bool
}

// A token is a run of digits or of letters.
type token struct {
	text  string
	value int // -1 for letters
}

func (t token) is(word string) bool { return strings.EqualFold(t.text, word) }
func (t token) digits() int {
	if t.value < 0 {
		return 0
	}
	return len(t.text)
}

// IsDate reports whether text is a date or a time of day in some order. Plain numbers are not.
func IsDate(text string) bool {
	for _, order := range [...]Order{DMY, MDY, YMD} {
		if _, ok := parse(text, order); ok {
			return !cell.IsNumber(text)
		}
	}
	return false
}

func parse(text string, order Order) (stamp, bool) {
	if len(text) < 4 || len(text) > 48 {
		return stamp{}, false
	}
	date, clock := cutClock(text)
	var space [5]token
	tokens, ok := tokenise(space[:0], date)
	if !ok {
		return stamp{}, false
	}
	var s stamp
	switch len(tokens) {
	case 0:
		s, ok = stamp{unit: Days, year: 1970, month: 1, day: 1, clockOnly: true}, clock != ""
	case 2:
		s, ok = parseMonth(tokens[0], tokens[1], strings.Contains(date, ":"))
	case 3:
		s, ok = parseThree(tokens[0], tokens[1], tokens[2], order)
	default:
		ok = false
	}
	if ok && clock != "" {
		s.clock, s.offset, ok = parseClock(clock)
	}
	return s, ok && s.valid()
}

func (s stamp) valid() bool {
	// Day 0 of the next month is the last of this one.
	return s.month >= 1 && s.month <= 12 && s.day >= 1 && (s.day <= 28 || s.day <= civil(s.year, s.month+1, 0).Day())
}

func civil(year, month, day int) time.Time {
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
}

// cutClock splits before the hour. Four digits before the colon are a year, as in 1959:2.
func cutClock(text string) (date, clock string) {
	colon := strings.IndexByte(text, ':')
	start := colon
	for start > 0 && cell.IsDigit(text[start-1]) {
		start--
	}
	if n := colon - start; n < 1 || n > 2 {
		return text, ""
	}
	return strings.TrimSuffix(text[:start], "T"), text[start:]
}

func tokenise(tokens []token, text string) ([]token, bool) {
	isSeparator := func(c byte) bool { return strings.IndexByte(" -/.,:_'", c) >= 0 }
	for i := 0; i < len(text); {
		if isSeparator(text[i]) {
			i++
			continue
		}
		start, value, numeric := i, 0, cell.IsDigit(text[i])
		for ; i < len(text) && !isSeparator(text[i]) && cell.IsDigit(text[i]) == numeric; i++ {
			value = value*10 + int(text[i]-'0')
		}
		next := token{text[start:i], value}
		if !numeric {
			next.value = -1
			if isFiller(next) {
				continue
			}
		}
		if len(tokens) == cap(tokens) || next.digits() > 4 {
			return nil, false
		}
		tokens = append(tokens, next)
	}
	return tokens, true
}

var (
	fillers = []string{"st", "nd", "rd", "th", "of", "年", "月", "日", "mon", "tue", "wed", "thu", "fri", "sat", "sun",
		"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
	// English, German, French and Spanish; any three or more leading letters that fit only one month will do.
	monthNames = [12][]string{
		{"january", "januar", "janvier", "enero"}, {"february", "februar", "février", "febrero"}, {"march", "märz", "mrz", "mars", "marzo"},
		{"april", "avril", "abril"}, {"may", "mai", "mayo"}, {"june", "juni", "juin", "junio"}, {"july", "juli", "juillet", "julio"},
		{"august", "août", "agosto"}, {"september", "septembre", "septiembre"}, {"october", "oktober", "octobre", "octubre"},
		{"november", "novembre", "noviembre"}, {"december", "dezember", "décembre", "diciembre"},
	}
)

func isFiller(t token) bool {
	for _, word := range fillers {
		if t.is(word) {
			return true
		}
	}
	return false
}

// MonthNamed returns the month, from 1, that a word names, or 0.
func MonthNamed(word string) int {
	found := 0
	for i, names := range monthNames {
		for _, name := range names {
			if len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)]) {
				if found != 0 && found != i+1 {
					return 0
				}
				found = i + 1
			}
		}
	}
	return found
}

func dated(unit Unit, year token, month, day int) (stamp, bool) {
	s := stamp{unit: unit, year: year.value, month: month, day: day, shortYear: year.digits() == 2}
	if s.shortYear {
		s.year += 2000 // settled later, from the whole column
	}
	return s, s.shortYear || year.digits() == 4
}

// parseMonth reads 2020-01, 01/2020, Jan 2020, Jan-20 and 2020 Jan. With a colon, 1959:2 is a quarter and 1959:02 a month.
func parseMonth(a, b token, colon bool) (stamp, bool) {
	if a.digits() != 4 && b.value >= 0 {
		a, b = b, a
	}
	switch {
	case b.value < 0:
		return dated(Months, a, MonthNamed(b.text), 1)
	case a.digits() != 4 || b.digits() > 2:
		return stamp{}, false
	case colon && b.digits() == 1 && b.value <= 4:
		return dated(Quarters, a, 3*b.value-2, 1)
	}
	return dated(Months, a, b.value, 1)
}

func parseThree(a, b, c token, order Order) (stamp, bool) {
	switch {
	case b.is("q") && a.digits() == 1: // 2Q1959
		return dated(Quarters, c, 3*a.value-2, 1)
	case b.is("q"):
		return dated(Quarters, a, 3*c.value-2, 1)
	case a.is("q"):
		return dated(Quarters, c, 3*b.value-2, 1)
	case b.is("m"):
		s, ok := dated(Months, a, c.value, 1)
		s.lettered = true
		return s, ok
	case b.is("w") && a.digits() == 4:
		return isoWeek(a.value, c.value)
	case a.value < 0:
		return dated(Days, c, MonthNamed(a.text), b.value)
	}
	if b.value < 0 {
		b.value = MonthNamed(b.text)
		if order == MDY {
			order = DMY
		}
	}
	switch {
	case a.digits() == 4 || order == YMD && c.digits() != 4:
		return dated(Days, a, b.value, c.value)
	case order == MDY:
		return dated(Days, c, a.value, b.value)
	case order == DMY:
		return dated(Days, c, b.value, a.value)
	}
	return stamp{}, false
}

// isoWeek returns the Monday of a week. Week 1 is the one that holds 4 January.
func isoWeek(year, week int) (stamp, bool) {
	sinceMonday := (int(civil(year, 1, 4).Weekday()) + 6) % 7
	y, m, d := civil(year, 1, 4-sinceMonday+7*(week-1)).Date()
	return stamp{unit: Days, year: y, month: int(m), day: d}, week >= 1 && week <= 53
}

// parseClock reads 9:30, 09:30:15.25 or 9:30 PM, then Z, UTC or an offset.
func parseClock(text string) (clock, offset float64, ok bool) {
	end := 0
	for end < len(text) && (cell.IsDigit(text[end]) || text[end] == ':' || text[end] == '.') {
		end++
	}
	hourText, rest, _ := strings.Cut(text[:end], ":")
	minuteText, secondText, hasSeconds := strings.Cut(rest, ":")
	hour, _ := cell.Number(hourText, cell.Point)
	minute, _ := cell.Number(minuteText, cell.Point)
	second, secondOK := cell.Number(secondText, cell.Point)
	if len(minuteText) != 2 || hasSeconds && !secondOK || hour > 24 || minute > 59 || second >= 61 {
		return 0, 0, false
	}
	zone := strings.TrimSpace(text[end:])
	if len(zone) >= 2 && (strings.EqualFold(zone[:2], "am") || strings.EqualFold(zone[:2], "pm")) {
		hour = float64(int(hour) % 12)
		if zone[0]|0x20 == 'p' {
			hour += 12
		}
		zone = strings.TrimSpace(zone[2:])
	}
	offset, ok = parseOffset(strings.TrimPrefix(strings.TrimPrefix(zone, "UTC"), "GMT"))
	return 3600*hour + 60*minute + second, offset, ok
}

func parseOffset(zone string) (seconds float64, ok bool) {
	if zone == "" || zone == "Z" {
		return 0, true
	}
	if len(zone) < 3 || zone[0] != '+' && zone[0] != '-' {
		return 0, false
	}
	hours, ok := cell.Number(zone[1:3], cell.Point)
	var minutes float64
	if rest := strings.TrimPrefix(zone[3:], ":"); ok && rest != "" {
		minutes, ok = cell.Number(rest, cell.Point)
	}
	seconds = 3600*hours + 60*minutes
	if zone[0] == '-' {
		seconds = -seconds
	}
	return seconds, ok
}
