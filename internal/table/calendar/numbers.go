package calendar

import (
	"math"
	"slices"
)

// IsYear reports whether v is a whole number that could well be a year.
func IsYear(v float64) bool { return v == math.Trunc(v) && v >= 1500 && v <= 2300 }

// IsCode reports whether v is a date in the form yyyymm or yyyymmdd.
func IsCode(v float64) bool {
	_, month := periodCodes[0].decode(v)
	_, day := compactDay(v)
	return month || day
}

// FromNumbers reads a column of numeric times, in file order. It sees through the usual codes for dates, since
// 199712 followed by 199801 is not a gap. Spreadsheet serial numbers count only if the column is said to hold dates.
func FromNumbers(values []float64, holdsDates bool) (times Axis, notes []string) {
	within := func(low, high float64) bool { return slices.Min(values) >= low && slices.Max(values) <= high }
	whole := !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) })
	if whole && within(1500, 2300) {
		return Axis{At: values}, nil
	}
	if days, ok := decode(values, compactDay); ok {
		return fromDays(days), []string{"times were read as dates in the form yyyymmdd"}
	}
	for _, code := range periodCodes {
		// A few rows inside one year could be anything, and are the same steps either way.
		if at, ok := decode(values, code.decode); ok && spansYears(at, code.unit) {
			return Axis{Unit: code.unit, At: at, Layout: monthLayout}, []string{"times were read as " + code.name}
		}
	}
	scaled := func(scale, shift float64) []float64 {
		at, _ := decode(values, func(v float64) (float64, bool) { return math.Round((v-shift)*scale*1e3) / 1e3, true })
		return at
	}
	switch {
	case holdsDates && within(3000, 80000):
		return fromSeconds(scaled(secondsPerDay, 25569), false), []string{"times were read as spreadsheet serial dates, in which 25569 is 1970-01-01"}
	case within(1e8, 5e9):
		return fromSeconds(scaled(1, 0), false), []string{"times were read as seconds since 1970"}
	case within(1e11, 5e12):
		return fromSeconds(scaled(1e-3, 0), false), []string{"times were read as milliseconds since 1970"}
	}
	return Axis{At: values}, nil
}

var periodCodes = []struct {
	name   string
	unit   Unit
	decode func(float64) (float64, bool)
}{
	{"a year and a month, as in 199701", Months, yearAndPart(1, 100, 12)},
	{"a year and a quarter, as in 19592", Quarters, yearAndPart(1, 10, 4)},
	{"a year and a quarter, as in 1959.2", Quarters, yearAndPart(10, 10, 4)},
	{"a year and a month, as in 1959.02", Months, yearAndPart(100, 100, 12)},
	{"quarters in fractions of a year", Quarters, yearFraction(4)},
	{"months in fractions of a year", Months, yearFraction(12)},
}

func decode(values []float64, f func(float64) (float64, bool)) ([]float64, bool) {
	if _, ok := f(values[0]); !ok {
		return nil, false
	}
	at := make([]float64, len(values))
	for i, v := range values {
		var ok bool
		if at[i], ok = f(v); !ok {
			return nil, false
		}
	}
	return at, true
}

func spansYears(at []float64, unit Unit) bool {
	perYear := 12.0
	if unit == Quarters {
		perYear = 4
	}
	return math.Floor(slices.Min(at)/perYear) != math.Floor(slices.Max(at)/perYear)
}

func compactDay(v float64) (float64, bool) {
	if v != math.Trunc(v) || !IsYear(math.Floor(v/1e4)) {
		return 0, false
	}
	n := int(v)
	s := stamp{year: n / 1e4, month: n / 100 % 100, day: n % 100}
	return s.days(), s.valid()
}

func yearAndPart(scale, base, parts float64) func(float64) (float64, bool) {
	return func(v float64) (float64, bool) {
		code := math.Round(v * scale)
		year, part := math.Floor(code/base), math.Mod(code, base)
		return year*parts + part - 1, math.Abs(v*scale-code) < 1e-6 && IsYear(year) && part >= 1 && part <= parts
	}
}

func yearFraction(parts float64) func(float64) (float64, bool) {
	return func(v float64) (float64, bool) {
		at := math.Round(v * parts)
		return at, IsYear(math.Floor(v)) && math.Abs(v-at/parts) < 0.0051 // two decimals are enough
	}
}

// FromParts joins a column of years with one of quarters (Unit Quarters) or months, and perhaps one of days.
func FromParts(years, parts, days []float64, unit Unit) (Axis, error) {
	stamps := make([]stamp, len(years))
	for i := range stamps {
		s := stamp{unit: unit, year: int(years[i]), month: int(parts[i]), day: 1}
		whole := float64(s.year) == years[i] && float64(s.month) == parts[i]
		if unit == Quarters {
			s.month = 3*s.month - 2
		}
		if days != nil {
			s.unit, s.day = Days, int(days[i])
		}
		if !whole || s.year < 0 || s.year > 9999 || !s.valid() {
			return Axis{}, &RowError{i, -1, "this is not a date; mend it, or pass --time none to take the rows as they stand"}
		}
		stamps[i] = s
	}
	return fromStamps(stamps), nil
}
