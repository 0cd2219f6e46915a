package calendar

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/internal/table/cell"
)

// Follower checks the times of a stream, which cannot be sorted or seen as a whole. Its step is the first one that it sees.
type Follower struct {
	Order Order
	// Uneven is set once a step was not a whole number of steps, or a gap in days or hours was passed over.
	Uneven bool

	axis       Axis
	coded      bool // the numbers may be a code such as 19594 or 1959.4, in which a leap is no gap
	seen       bool
	last, from float64
	lastDay    float64
}

// Next takes the time of the next row and returns how many periods are absent before it.
// Days and instants are taken row by row.
func (f *Follower) Next(text string, mark cell.Mark) (absent int, err error) {
	at, known, err := f.read(text, mark)
	if err != nil || !known {
		return 0, err
	}
	if f.seen && at <= f.last {
		return 0, fmt.Errorf("the time %q is not after the one before it; a stream must come oldest first, or pass --time none", text)
	}
	step, first := at-f.last, !f.seen
	f.from, f.last, f.seen = f.last, at, true
	if first {
		return 0, nil
	}
	if f.axis.Step == 0 {
		f.axis.Step = step
	}
	multiple := math.Round(step / f.axis.Step)
	whole := multiple >= 1 && math.Abs(step/f.axis.Step-multiple) < 0.01
	if f.axis.Unit == Seconds {
		const longWeekend = 5 * secondsPerDay
		businessDays := math.Mod(step, secondsPerDay) == 0 && max(step, f.axis.Step) <= longWeekend
		f.Uneven = f.Uneven || !businessDays && (!whole || multiple > 1)
		return 0, nil
	}
	if f.Uneven = f.Uneven || !whole || f.coded && multiple > 1; f.Uneven {
		return 0, nil
	}
	if multiple > maxLeap {
		return 0, fmt.Errorf("the time %q is more than %d steps after the one before it; mend it, or pass --time none", text, maxLeap)
	}
	return int(multiple) - 1, nil
}

const maxLeap = 100_000

// Absent labels the i-th, from 0, of the absent periods that Next last reported.
func (f *Follower) Absent(i int) string { return f.axis.format(f.from + float64(i+1)*f.axis.Step) }

// read returns a time in the follower's unit. A date whose order is not known is only a label.
func (f *Follower) read(text string, mark cell.Mark) (at float64, known bool, err error) {
	if v, ok := cell.Number(text, mark); ok {
		if day, ok := compactDay(v); ok && (!f.seen || f.axis.Unit != Numbers) {
			return f.fromStamp(stampAt(day)), true, nil
		}
		if month, ok := periodCodes[0].decode(v); ok && (!f.seen || f.axis.Unit == Months) {
			f.axis.Unit, f.axis.Layout = Months, "200601"
			return month, true, nil
		}
		if !f.seen && v >= 1e8 {
			f.axis.Unit = Seconds
		}
		if !f.seen {
			f.coded = v >= 10_000 || IsYear(math.Floor(v)) && v != math.Floor(v)
		}
		return v, true, nil
	}
	if !IsDate(text) {
		return 0, false, fmt.Errorf("%q is not a time; mend it, or pass --time none", text)
	}
	s, ok := parse(text, f.Order)
	if !ok || s.shortYear || s.clockOnly {
		return 0, false, nil
	}
	return f.fromStamp(s), true, nil
}

func stampAt(day float64) stamp {
	y, m, d := instant(day * secondsPerDay).Date()
	return stamp{unit: Days, year: y, month: int(m), day: d}
}

// fromStamp counts in months for as long as every date is the first or the last of its month.
func (f *Follower) fromStamp(s stamp) float64 {
	if s.unit == Quarters {
		f.axis.Unit = Quarters
		return math.Floor(s.months() / 3)
	}
	day := s.day
	if civil(s.year, s.month, s.day+1).Day() == 1 {
		day = 31
	}
	if !f.seen {
		f.axis = Axis{Unit: Months, Day: day, Layout: "2006-01-02"}
		if s.unit == Months {
			f.axis.Layout = monthLayout
		}
	}
	if f.axis.Unit == Months && (day != f.axis.Day || day != 1 && day != 31 || s.clock != 0) {
		f.axis, f.last = Axis{Unit: Seconds}, f.lastDay
	}
	f.lastDay = s.seconds()
	if f.axis.Unit == Months {
		return s.months()
	}
	return s.seconds()
}
