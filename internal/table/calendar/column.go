package calendar

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// RowError is a fault in one row of a time column, or between two.
type RowError struct {
	Row, Other int // from 0; Other is -1 unless the two rows have the same time
	Problem    string
}

func (e *RowError) Error() string { return e.Problem }

// FromDates reads a column of dates, in file order. With no order given, it must be plain from the column as a whole.
func FromDates(cells []string, order Order) (times Axis, notes []string, err error) {
	orders := []Order{DMY, MDY, YMD}
	if order != "" {
		orders = []Order{order}
	} else if sameInEveryOrder(cells) {
		orders = orders[:1]
	}
	var readings []reading
	var furthest *RowError
	for _, order := range orders {
		r, err := readDates(cells, order)
		switch {
		case err != nil && (furthest == nil || err.Row > furthest.Row):
			furthest = err
		case err == nil && !slices.ContainsFunc(readings, r.equal):
			readings = append(readings, r)
		}
	}
	if len(readings) == 0 {
		return Axis{}, nil, furthest
	}
	if len(readings) > 1 {
		first, second := readings[0], readings[1]
		readings = slices.DeleteFunc(readings, func(r reading) bool { return !r.steady() })
		if len(readings) != 1 {
			return Axis{}, nil, ambiguity(cells, first, second)
		}
		notes = append(notes, fmt.Sprintf("dates were read in the order %s, the only one that gives steady steps (--date-order overrides this)", readings[0].order))
	}
	if readings[0].shortYear {
		notes = append(notes, fmt.Sprintf("years have two digits: %q was read as %s", cells[0], readings[0].Label(0)))
	}
	return readings[0].Axis, notes, nil
}

func sameInEveryOrder(cells []string) bool {
	for _, text := range cells {
		if len(text) < 5 || text[4] != '-' || text[1] == '-' || text[2] == '-' {
			return false
		}
	}
	return true
}

// A reading is a column of dates under one order.
type reading struct {
	Axis
	order     Order
	shortYear bool
}

func (r reading) equal(other reading) bool {
	return r.Unit == other.Unit && slices.Equal(r.At, other.At)
}

// steady reports whether times run one way with no leap. Months read as days leap at each new year.
func (r reading) steady() bool {
	steps := differences(r.At)
	if len(steps) == 0 {
		return true
	}
	low, high := slices.Min(steps), slices.Max(steps)
	return low > 0 && high <= 20*low || high < 0 && low >= 20*high
}

func ambiguity(cells []string, a, b reading) error {
	row := 0
	for ; row < len(cells)-1; row++ {
		first, _ := parse(cells[row], a.order)
		if second, _ := parse(cells[row], b.order); first != second {
			break
		}
	}
	return &RowError{row, -1, fmt.Sprintf("the date %q can be read in two ways; pass --date-order %s or --date-order %s", cells[row], a.order, b.order)}
}

func readDates(cells []string, order Order) (reading, *RowError) {
	stamps := make([]stamp, len(cells))
	for i, text := range cells {
		s, ok := parse(text, order)
		if !ok {
			return reading{}, &RowError{i, -1, fmt.Sprintf("%q is not a date like the others; mend it, or pass --time none to take the rows as they stand", text)}
		}
		stamps[i] = s
	}
	short := settleCenturies(stamps)
	// 1959:1 looked like a quarter, but not beside 1959:5.
	if slices.ContainsFunc(stamps, func(s stamp) bool { return s.unit == Months }) {
		for i, s := range stamps {
			if s.unit == Quarters && cells[i][len(cells[i])-2] == ':' {
				stamps[i].unit, stamps[i].month = Months, (s.month+2)/3
			}
		}
	}
	for i, s := range stamps {
		if s.unit != stamps[0].unit || s.clockOnly != stamps[0].clockOnly {
			return reading{}, &RowError{i, -1, fmt.Sprintf("%q and %q are different kinds of period; keep rows of one kind", cells[i], cells[0])}
		}
	}
	return reading{fromStamps(stamps), order, short}, nil
}

// settleCenturies keeps each two-digit year within 50 years of the row before it, and the latest between 1950 and 2049.
func settleCenturies(stamps []stamp) bool {
	if slices.ContainsFunc(stamps, func(s stamp) bool { return !s.shortYear }) {
		anchor := stamps[slices.IndexFunc(stamps, func(s stamp) bool { return !s.shortYear })].year
		for i := range stamps {
			if stamps[i].shortYear {
				stamps[i].year = nearest(stamps[i].year, anchor)
			}
			anchor = stamps[i].year
		}
		return false
	}
	latest := stamps[0].year
	for i := 1; i < len(stamps); i++ {
		stamps[i].year = nearest(stamps[i].year, stamps[i-1].year)
		latest = max(latest, stamps[i].year)
	}
	shift := 1950 + ((latest-1950)%100+100)%100 - latest
	for i := range stamps {
		stamps[i].year += shift
	}
	return true
}

func nearest(year, anchor int) int { return year + 100*int(math.Round(float64(anchor-year)/100)) }

func (s stamp) months() float64 { return float64(12*s.year + s.month - 1) }
func (s stamp) days() float64   { return float64(civil(s.year, s.month, s.day).Unix() / secondsPerDay) }
func (s stamp) seconds() float64 {
	return s.days()*secondsPerDay + s.clock - s.offset
}

func fromStamps(stamps []stamp) Axis {
	first := stamps[0]
	each := func(f func(stamp) float64) []float64 {
		at := make([]float64, len(stamps))
		for i, s := range stamps {
			at[i] = f(s)
		}
		return at
	}
	switch {
	case first.unit == Quarters:
		return Axis{Unit: Quarters, At: each(func(s stamp) float64 { return math.Floor(s.months() / 3) })}
	case first.unit == Months && first.lettered:
		return Axis{Unit: Months, At: each(stamp.months), Layout: "2006M01"}
	case first.unit == Months:
		return Axis{Unit: Months, At: each(stamp.months), Layout: monthLayout}
	case first.clockOnly:
		return Axis{Unit: Seconds, At: each(stamp.seconds), Layout: "15:04:05.999999"}
	case !slices.ContainsFunc(stamps, func(s stamp) bool { return s.clock != first.clock }):
		return fromDays(each(stamp.days))
	}
	return fromSeconds(each(stamp.seconds), slices.ContainsFunc(stamps, func(s stamp) bool { return s.offset != 0 }))
}

const (
	monthLayout   = "2006-01"
	instantLayout = "2006-01-02 15:04:05.999999"
)

// fromSeconds takes instants that share their time of day, give or take summer time, as days.
func fromSeconds(at []float64, zoned bool) Axis {
	days := make([]float64, len(at))
	for i, t := range at {
		apart := math.Round((t - at[0]) / secondsPerDay)
		off := math.Abs(t - at[0] - apart*secondsPerDay)
		days[i] = math.Floor(at[0]/secondsPerDay) + apart
		if off != 0 && (off != 3600 || i > 0 && days[i] == days[i-1]) {
			if zoned {
				return Axis{Unit: Seconds, At: at, Layout: instantLayout + "Z"}
			}
			return Axis{Unit: Seconds, At: at, Layout: instantLayout}
		}
	}
	return fromDays(days)
}

// fromDays takes days as months where they keep to one part of the month, such as its first or its last business day.
func fromDays(days []float64) Axis {
	daily := Axis{Unit: Days, At: days, Layout: time.DateOnly}
	months := make([]float64, len(days))
	low, high, monthEnds, fourWeekly := 31, 1, true, true
	for i, day := range days {
		date := instant(day * secondsPerDay)
		months[i] = float64(12*date.Year() + int(date.Month()) - 1)
		low, high = min(low, date.Day()), max(high, date.Day())
		monthEnds = monthEnds && date.AddDate(0, 0, 1).Day() == 1
		fourWeekly = fourWeekly && math.Mod(day-days[0], 28) == 0
		if high-low > 7 || i > 0 && months[i] == months[i-1] && day != days[i-1] {
			return daily
		}
	}
	switch {
	case len(days) < 2 || fourWeekly && low != high && !monthEnds:
		return daily
	case monthEnds:
		return Axis{Unit: Months, At: months, Layout: time.DateOnly, Day: 31}
	case low == high:
		return Axis{Unit: Months, At: months, Layout: time.DateOnly, Day: low}
	}
	return Axis{Unit: Months, At: months, Layout: monthLayout}
}

func differences(at []float64) []float64 {
	steps := make([]float64, max(len(at)-1, 0))
	for i := range steps {
		steps[i] = at[i+1] - at[i]
	}
	return steps
}
