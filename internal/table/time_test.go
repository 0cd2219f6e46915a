package table

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// labelsOf lists the rows, with absent ones in brackets, and then two rows of the future.
func labelsOf(d *Data) string {
	var labels []string
	for row, v := range d.Y[0] {
		if labels = append(labels, d.Label(row)); math.IsNaN(v) {
			labels[row] = "(" + labels[row] + ")"
		}
	}
	return strings.Join(labels, " ") + " > " + d.Label(d.Rows()) + " " + d.Label(d.Rows()+1)
}

func TestTimeColumns(t *testing.T) {
	const (
		quarters = "1959Q3 1959Q4 (1960Q1) 1960Q2 > 1960Q3 1960Q4"
		months   = "2019-11 2019-12 (2020-01) 2020-02 > 2020-03 2020-04"
		days     = "1997-01-16 1997-01-17 1997-01-20 1997-01-23 > 1997-01-24 1997-01-27"
	)
	for _, c := range []struct{ header, times, want, note, order string }{
		{header: "t", times: "1|2|4|5", want: "1 2 (3) 4 5 > 6 7", note: "1 absent period (3) is treated as missing"},
		{header: "year", times: "1950|1955|1965", want: "1950 1955 (1960) 1965 > 1970 1975"},
		{header: "whenever", times: "2004|2003|2001|2000", want: "2000 2001 (2002) 2003 2004 > 2005 2006"},
		{header: "time", times: "0.1|0.2|0.4|0.5", want: "0.1 0.2 (0.3) 0.4 0.5 > 0.6 0.7"},
		{header: "time", times: "0.5|1.5|3.25", want: "0.5 1.5 3.25 > 4.25 5.25", note: "not evenly spaced"},
		{header: "when", times: "1959Q3|1959Q4|1960Q2", want: quarters, note: "quarterly"},
		{header: "when", times: "1959-q3|1959 Q4|Q2 1960", want: quarters},
		{header: "when", times: "3Q59|4Q59|2Q60", want: quarters},
		{header: "when", times: "1959:3|1959:4|1960:2", want: quarters},
		{header: "date", times: "1959.3|1959.4|1960.2", want: quarters},
		{header: "date", times: "19593|19594|19602", want: quarters},
		{header: "time", times: "1959.5|1959.75|1960.25", want: quarters},
		{header: "year;quarter", times: "1959;3|1959;Q4|1960;2", want: quarters},
		{header: "when", times: "2019M11|2019M12|2020m2", want: "2019M11 2019M12 (2020M01) 2020M02 > 2020M03 2020M04"},
		{header: "when", times: "2019-11|2019-12|2020-02", want: months},
		{header: "when", times: "11/2019|12/2019|2/2020", want: months},
		{header: "when", times: "2019:11|2019:12|2020:2", want: months},
		{header: "when", times: "Nov 2019|December 2019|2020 FEB", want: months},
		{header: "when", times: "Nov-19|Dez-19|Feb-20", want: months, note: "two digits"},
		{header: "", times: "201911|201912|202002", want: months},
		{header: "month", times: "201911|201912|202002", want: months},
		{header: "time", times: "2019.833|2019.917|2020.083", want: months},
		{header: "year;month", times: "2019;Nov|2019;Dec|2020;Feb", want: months},
		{header: "when", times: "2019-11-29|2019-12-31|2020-02-28", want: months},
		{header: "when", times: "2019-11-30|2019-12-31|2020-02-29", want: "2019-11-30 2019-12-31 (2020-01-31) 2020-02-29 > 2020-03-31 2020-04-30"},
		{header: "DATE", times: "1959-07-01|1959-10-01|1960-04-01", want: "1959-07-01 1959-10-01 (1960-01-01) 1960-04-01 > 1960-07-01 1960-10-01"},
		{header: "when", times: "01/11/2019|01/12/2019|01/01/2020", want: "2019-11-01 2019-12-01 2020-01-01 > 2020-02-01 2020-03-01", note: "order dmy"},
		{header: "when", times: "01/02/2024|01/03/2024", order: "mdy", want: "2024-01-02 2024-01-03 > 2024-01-04 2024-01-05"},
		{header: "when", times: "12/31/48|12/31/49|12/31/50", want: "1948-12-31 1949-12-31 1950-12-31 > 1951-12-31 1952-12-31"},
		{header: "when", times: "1997-01-16|1997-01-17|1997-01-20|1997-01-23", want: days, note: "row by row"},
		{header: "when", times: "16.01.1997|17.01.1997|20.01.1997|23.01.1997", want: days},
		{header: "when", times: "1/23/1997|1/20/1997|1/17/1997|1/16/1997", want: days, note: "newest first"},
		{header: "when", times: "16-Jan-97|17-Jan-97|20-Jan-97|23-Jan-97", want: days},
		{header: "when", times: "Jan 16, 1997|Friday, January 17th, 1997|20 Jan 1997|1997/1/23", want: days},
		{header: "date", times: "19970116|19970117|19970120|19970123", want: days},
		{header: "date", times: "35446|35447|35450|35453", want: days, note: "serial"},
		{header: "timestamp", times: "853372800|853459200|853718400|853977600", want: days},
		{header: "year;month;day", times: "1997;1;16|1997;1;17|1997;1;20|1997;1;23", want: days},
		{header: "when", times: "1997-01-16 00:00:00-05:00|1997-01-17T00:00-05:00|1997-01-20 00:00-0400|1997-01-23 12:00 AM", want: days},
		{header: "when", times: "2024-01-05|2024-01-06|2024-01-07|2024-01-09", want: "2024-01-05 2024-01-06 2024-01-07 (2024-01-08) 2024-01-09 > 2024-01-10 2024-01-11"},
		{header: "when", times: "2020-W52|2020-W53|2021-W02", want: "2020-12-21 2020-12-28 (2021-01-04) 2021-01-11 > 2021-01-18 2021-01-25", note: "weekly"},
		{header: "when", times: "2024-03-31T00:00+01:00|2024-03-31T01:00+01:00|2024-03-31T03:00+02:00",
			want: "2024-03-30 23:00:00Z 2024-03-31 00:00:00Z 2024-03-31 01:00:00Z > 2024-03-31 02:00:00Z 2024-03-31 03:00:00Z", note: "hourly"},
		{header: "date;time", times: "2024-01-05;9:00|2024-01-05;9:30", want: "2024-01-05 09:00:00 2024-01-05 09:30:00 > 2024-01-05 10:00:00 2024-01-05 10:30:00"},
		{header: "realtime_start;date", times: "2024-01-05;2019-11|2024-01-05;2019-12|2024-01-05;2020-02", want: months},
	} {
		t.Run(c.times, func(t *testing.T) {
			d, err := load(c.header+";v\n"+strings.ReplaceAll(c.times, "|", ";7\n")+";7\n", Options{DateOrder: c.order}, Selection{})
			if err != nil {
				t.Fatal(err)
			}
			if got := labelsOf(d); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
			if said := strings.Join(append(d.Notes, d.Warnings...), "\n") + d.Time.Frequency(); !strings.Contains(said, c.note) {
				t.Errorf("the notes lack %q:\n%s", c.note, said)
			}
		})
	}
}

// A series written by package time, in any spelling and either direction, is read rightly or refused for its order.
func TestAnySeriesOfDatesIsReadRightlyOrRefused(t *testing.T) {
	layouts := []string{time.DateOnly, "02/01/2006", "1/2/2006", "02.01.06", "1/2/06", "06-01-02", "2 Jan 2006", "02-Jan-06", "Jan 2, 2006", "20060102", time.RFC3339}
	rapid.Check(t, func(t *rapid.T) {
		layout := rapid.SampledFrom(layouts).Draw(t, "layout")
		step := rapid.SampledFrom([][2]int{{0, 1}, {0, 7}, {1, 0}, {3, 0}}).Draw(t, "months and days")
		start := time.Date(rapid.IntRange(1955, 2020).Draw(t, "year"), time.Month(rapid.IntRange(1, 12).Draw(t, "month")), rapid.IntRange(1, 27).Draw(t, "day"), 0, 0, 0, 0, time.UTC)
		date := func(row int) time.Time { return start.AddDate(0, row*step[0], row*step[1]) }
		n, backwards := rapid.IntRange(30, 70).Draw(t, "rows"), rapid.Bool().Draw(t, "newest first")
		absent := rapid.IntRange(1, n-2).Draw(t, "absent")
		content := "date\tv\n"
		for i := range n {
			if backwards {
				i = n - 1 - i
			}
			if i != absent {
				content += fmt.Sprintf("%s\t%d\n", date(i).Format(layout), i)
			}
		}
		d, err := load(content, Options{}, Selection{})
		if err != nil && strings.Contains(err.Error(), "--date-order") && !strings.Contains(layout, "2006") {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		if d.Rows() != n || d.Label(n) != date(n).Format(time.DateOnly) {
			t.Fatalf("got %s", labelsOf(d))
		}
		for i, v := range d.Y[0] {
			if d.Label(i) != date(i).Format(time.DateOnly) || v != float64(i) && i != absent || math.IsNaN(v) != (i == absent) {
				t.Fatalf("row %d is %s=%v", i, d.Label(i), v)
			}
		}
	})
}
