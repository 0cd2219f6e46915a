// Package calendar reads a time column, lays its rows out at equal steps, and labels past and future rows.
package calendar

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// Unit is what the times of an Axis count.
type Unit int

// The units. Their values are stored in run folders.
const (
	Numbers  Unit = iota // years, or any plain number
	Quarters             // since the year 0
	Months               // since the year 0
	Days                 // since 1970
	Seconds              // since 1970
)

const secondsPerDay = 86400

// Axis gives the time of each row. The zero value numbers rows from 1. It can be stored with gob or JSON.
type Axis struct {
	Name     string    // of the time column; empty if there is none
	Unit     Unit      // of At and Step
	At       []float64 // one per row, increasing
	Step     float64   // between future rows
	Layout   string    // of labels, as in package time; not used by Numbers and Quarters
	Day      int       // of the month, for Months; a month that is too short gives its last day
	Weekdays uint8     // for Days: if not zero, bit d is set where future rows may fall on time.Weekday(d)
}

// Label names a row, counted from 0. Rows past the end continue the series, for forecasts.
func (a Axis) Label(row int) string {
	if len(a.At) == 0 {
		return strconv.Itoa(row + 1)
	}
	if row < len(a.At) {
		return a.format(a.At[max(row, 0)])
	}
	last, ahead := a.At[len(a.At)-1], row-len(a.At)+1
	if a.Weekdays&0x7f == 0 {
		return a.format(last + float64(ahead)*a.Step)
	}
	perWeek := 0
	for d := range 7 {
		perWeek += int(a.Weekdays >> d & 1)
	}
	weeks := (ahead - 1) / perWeek
	last, ahead = last+float64(7*weeks), ahead-weeks*perWeek
	for ahead > 0 {
		last++
		ahead -= int(a.Weekdays >> weekday(last) & 1)
	}
	return a.format(last)
}

func weekday(day float64) time.Weekday { return instant(day * secondsPerDay).Weekday() }

func instant(seconds float64) time.Time {
	return time.UnixMicro(int64(math.Round(seconds * 1e6))).UTC()
}

func (a Axis) format(at float64) string {
	n := int(at)
	switch a.Unit {
	case Quarters:
		return fmt.Sprintf("%dQ%d", n/4, n%4+1)
	case Months:
		lastDay := civil(n/12, n%12+2, 0).Day()
		return civil(n/12, n%12+1, min(max(a.Day, 1), lastDay)).Format(a.Layout)
	case Days:
		return instant(at * secondsPerDay).Format(a.Layout)
	case Seconds:
		return instant(at).Format(a.Layout)
	}
	if at != math.Trunc(at) {
		at, _ = strconv.ParseFloat(strconv.FormatFloat(at, 'g', 13, 64), 64) // so that 0.1 + 0.2 is labelled 0.3
	}
	return strconv.FormatFloat(at, 'f', -1, 64)
}

// Frequency describes the step in a word or two, such as "quarterly".
func (a Axis) Frequency() string {
	type step struct {
		unit Unit
		size float64
	}
	if a.Weekdays != 0 {
		return "daily"
	}
	if a.Unit == Numbers && a.Step == 1 && len(a.At) > 0 && IsYear(a.At[0]) {
		return "yearly"
	}
	names := map[step]string{
		{Quarters, 1}: "quarterly", {Quarters, 4}: "yearly", {Months, 1}: "monthly", {Months, 3}: "quarterly", {Months, 12}: "yearly",
		{Days, 1}: "daily", {Days, 7}: "weekly", {Seconds, 3600}: "hourly",
	}
	if name, ok := names[step{a.Unit, a.Step}]; ok {
		return name
	}
	return fmt.Sprintf("in steps of %.6g%s", a.Step, [...]string{"", " quarters", " months", " days", " seconds"}[a.Unit])
}
