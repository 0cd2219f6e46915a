package calendar

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Arrangement is a time column put in order, at equal steps where its kind allows.
type Arrangement struct {
	Axis     Axis
	Source   []int // for each row of Axis, the row of the file, or -1 for an absent period
	Notes    []string
	Warnings []string
}

// Arrange sorts times that are in file order, refuses duplicates, and adds absent periods up to maxRows rows in all.
func Arrange(times Axis, maxRows int) (*Arrangement, error) {
	a := &Arrangement{Axis: times, Source: make([]int, len(times.At))}
	for i := range a.Source {
		a.Source[i] = i
	}
	shuffled := a.sort()
	steps := differences(a.Axis.At)
	if i := slices.Index(steps, 0); i >= 0 {
		first, second := min(a.Source[i], a.Source[i+1]), max(a.Source[i], a.Source[i+1])
		return nil, &RowError{second, first, fmt.Sprintf("the time %s occurs twice; keep one row for each time, or pass --time none to take the rows as they stand", a.Axis.Label(i))}
	}
	if len(steps) == 0 {
		a.Axis.Step = 1
		return a, nil
	}
	step, regular := commonStep(steps, a.Axis.Unit)
	absent := math.Round((a.Axis.At[len(steps)]-a.Axis.At[0])/step) - float64(len(steps))
	regular = regular && a.mayFill(step, absent, steps)
	if shuffled >= 0 && a.Axis.Unit == Numbers && (!regular || absent > float64(len(steps))/4) {
		return nil, &RowError{shuffled, -1, "the times are out of order here and do not look like a time index; sort the rows, or pass --time none to take them as they stand"}
	}
	switch {
	case a.Axis.Unit == Days && step == 1 && a.skipsWeekdays():
		a.takeBusinessDays(steps)
	case !regular:
		a.takeUneven(steps)
	case absent+float64(len(a.Source)) > float64(maxRows):
		i := slices.Index(steps, slices.Max(steps))
		return nil, &RowError{a.Source[i+1], -1, fmt.Sprintf("time leaps from %s to %s, and the absent periods would pass the limit of %d rows; mend it, or pass --time none",
			a.Axis.Label(i), a.Axis.Label(i+1), maxRows)}
	default:
		a.fill(step, int(absent))
	}
	return a, nil
}

// sort returns the first row that broke the order, or -1 if the file ran steadily either way.
func (a *Arrangement) sort() (shuffled int) {
	at := a.Axis.At
	if slices.IsSorted(at) {
		return -1
	}
	direction := cmp.Compare(at[1], at[0])
	shuffled = -1
	for i := 1; i < len(at) && shuffled < 0; i++ {
		if cmp.Compare(at[i], at[i-1]) != direction {
			shuffled = i
		}
	}
	if shuffled < 0 {
		slices.Reverse(a.Source)
		a.Notes = append(a.Notes, "the rows were newest first and were put in order")
	} else {
		slices.SortStableFunc(a.Source, func(i, j int) int { return cmp.Compare(at[i], at[j]) })
		a.Warnings = append(a.Warnings, fmt.Sprintf("the rows were out of order near %s and were sorted by time; check that the times are right", a.Axis.Label(shuffled)))
	}
	a.Axis.At = make([]float64, len(at))
	for i, row := range a.Source {
		a.Axis.At[i] = at[row]
	}
	return shuffled
}

// commonStep returns a step of which all are multiples: exactly for whole numbers, else to the rounding of printed times.
func commonStep(steps []float64, unit Unit) (step float64, ok bool) {
	if unit != Seconds && !slices.ContainsFunc(steps, func(s float64) bool { return s != math.Trunc(s) }) {
		for _, s := range steps {
			for s != 0 {
				step, s = s, math.Mod(step, s)
			}
		}
		return step, true
	}
	typical := median(steps)
	var span, count float64
	for _, s := range steps {
		multiple := math.Round(s / typical)
		if multiple < 1 || math.Abs(s/typical-multiple) > 0.15 {
			return typical, false
		}
		span, count = span+s, count+multiple
	}
	return span / count, true
}

// median takes the lower middle value of at most a few thousand, evenly picked, so that it costs no more than a pass.
func median(values []float64) float64 {
	var sample []float64
	for i := 0; i < len(values); i += len(values)/2048 | 1 {
		sample = append(sample, values[i])
	}
	slices.Sort(sample)
	return sample[(len(sample)-1)/2]
}

// mayFill tells a regular series with gaps from events at irregular times, which always share some tiny step.
func (a *Arrangement) mayFill(step, absent float64, steps []float64) bool {
	switch a.Axis.Unit {
	case Quarters, Months:
		return true
	case Seconds:
		return absent <= float64(len(steps)+1)/4 // more than this is opening hours, not lost rows
	case Numbers:
		if IsYear(a.Axis.At[0]) && step == math.Trunc(step) || absent <= 2*float64(len(steps)) {
			return true
		}
	}
	return median(steps) < 1.5*step
}

// skipsWeekdays reports whether some day of the week is absent or rare, and if so sets the days on which the series runs.
func (a *Arrangement) skipsWeekdays() bool {
	at := a.Axis.At
	var seen, passed [7]int
	for _, day := range at {
		seen[weekday(day)]++
	}
	span := int(at[len(at)-1]-at[0]) + 1
	for i := range 7 {
		passed[(int(weekday(at[0]))+i)%7] = (span + 6 - i) / 7
	}
	const all, weekend = 0x7f, 1<<0 | 1<<6
	var open uint8 = all
	for d := range 7 {
		if 4*seen[d]*span < passed[d]*len(at) {
			open &^= 1 << d
		}
	}
	if span < 21 && seen[0]+seen[6] == 0 {
		open = all &^ weekend // too short to tell a holiday from a weekly closing
	} else if open == all || span < 14 {
		return false
	}
	if median(differences(at)) > 3 {
		return false
	}
	a.Axis.Weekdays = open
	return true
}

func (a *Arrangement) takeBusinessDays(steps []float64) {
	a.Axis.Step = 1
	a.Notes = append(a.Notes, "the dates are business days and were taken row by row: weekends and holidays are not missing rows")
	if longest := slices.Max(steps); longest > 11 {
		i := slices.Index(steps, longest)
		a.Warnings = append(a.Warnings, fmt.Sprintf("the %.0f days from %s to %s count as one step; add empty rows if data are missing there", longest, a.Axis.Label(i), a.Axis.Label(i+1)))
	}
}

func (a *Arrangement) takeUneven(steps []float64) {
	a.Axis.Step = median(steps)
	i := slices.Index(steps, slices.Max(steps))
	a.Warnings = append(a.Warnings, fmt.Sprintf("the times are not evenly spaced (the longest step is from %s to %s), but each row counts as one step", a.Axis.Label(i), a.Axis.Label(i+1)))
}

func (a *Arrangement) fill(step float64, absent int) {
	a.Axis.Step = step
	if absent == 0 {
		return
	}
	present, from := a.Axis.At, a.Source
	a.Axis.At, a.Source = make([]float64, 0, len(from)+absent), make([]int, 0, len(from)+absent)
	for i, t := range present {
		if i > 0 {
			for k := 1.0; k < math.Round((t-present[i-1])/step); k++ {
				a.Axis.At, a.Source = append(a.Axis.At, present[i-1]+k*step), append(a.Source, -1)
			}
		}
		a.Axis.At, a.Source = append(a.Axis.At, t), append(a.Source, from[i])
	}
	first := a.Axis.Label(slices.Index(a.Source, -1))
	switch {
	case absent == 1:
		a.Notes = append(a.Notes, fmt.Sprintf("1 absent period (%s) is treated as missing", first))
	case absent <= len(from):
		a.Notes = append(a.Notes, fmt.Sprintf("%d absent periods (the first is %s) are treated as missing", absent, first))
	default:
		a.Warnings = append(a.Warnings, fmt.Sprintf("%d absent periods (the first is %s) are treated as missing, and only %d are present; check the times, or pass --time none", absent, first, len(from)))
	}
}
