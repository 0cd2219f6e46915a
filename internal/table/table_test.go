package table

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/internal/table/grid"
	"github.com/tempera-smc/tempera/internal/testkit"
)

func TestRealFilesAgreeWithEncodingCSV(t *testing.T) {
	for _, c := range []struct{ file, y, next string }{
		{"nile.csv", "flow", "1971"}, {"toy.csv", "y", "101"}, {"us_macro.csv", "gdp_growth", "2009Q4"}, {"gbpusd.csv", "y", "2000-01-03"}, {"sonar.csv", "x60", "209"},
	} {
		t.Run(c.file, func(t *testing.T) {
			table, err := Read(t.Context(), testkit.Data(t, c.file), Options{})
			if err != nil {
				t.Fatal(err)
			}
			d, err := table.Select(observe(c.y))
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(d.Y[0], testkit.Columns(t, c.file)[c.y]) || d.Label(d.Rows()) != c.next || len(d.Warnings) > 0 {
				t.Errorf("the values differ, or the next row is %s, or there are warnings: %q", d.Label(d.Rows()), d.Warnings)
			}
		})
	}
}

func TestReadRefusesALargeFileUnreadAndStopsWhenCancelled(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, grid.MaxBytes+1)); err != nil {
		t.Fatal(err)
	}
	var err error
	if used, _ := allocated(func() { _, err = Read(t.Context(), path, Options{}) }); !errors.Is(err, grid.ErrTooLarge) || used > 1e6 {
		t.Errorf("got %v after %v bytes", err, used)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Parse(ctx, "data.csv", []byte(clean), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestWriterKeepsTextAsText(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out)
	w.Text("=1+1", "+x", "-x", "@x", "\t=x", "-5", "a,\"b\"", "theta[1]")
	w.Numbers(math.NaN(), math.Inf(1), math.Inf(-1), 12345678, 0.1)
	w.EndRow()
	want := []string{"'=1+1", "'+x", "'-x", "'@x", "'\t=x", "-5", "a,\"b\"", "theta[1]", "NA", "Inf", "-Inf", "12345678", "0.1"}
	flushErr := w.Flush()
	if got, err := csv.NewReader(&out).Read(); flushErr != nil || err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v, %v", got, err, flushErr)
	}
}

func TestWrittenNumbersReadBackExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64(), 1, 20).Draw(t, "values")
		var out strings.Builder
		w := NewWriter(&out)
		w.Text("t", "=y")
		w.EndRow()
		for i, v := range values {
			w.Numbers(float64(i+1), v)
			w.EndRow()
		}
		flushErr := w.Flush()
		d, err := load(out.String(), Options{}, observe("=y"))
		if flushErr != nil || err != nil {
			t.Fatal(flushErr, err)
		}
		if !slices.Equal(d.Y[0], values) || d.YNames[0] != "=y" {
			t.Fatalf("got %v", d)
		}
	})
}

// Wherever one cell is spoilt, the file is refused: its row never passes for a title, a note or a gap.
func TestASpoiltCellIsNeverPassedOver(t *testing.T) {
	for _, delimiter := range []string{",", ";", "\t", "  "} {
		for _, lead := range []string{"", "year", "name"} {
			for _, spoilt := range []string{"x", "12x", "1.2.3", "<5", "#REF!", "1O", "--"} {
				for row := range 6 {
					lines := []string{"v"}
					for i := range 6 {
						lines = append(lines, fmt.Sprint(10.5+float64(i*i)))
					}
					lines[row+1] = spoilt
					for i := range lines {
						if label := map[string]string{"year": strconv.Itoa(2000 + i), "name": "abcdefg"[i : i+1]}[lead]; i > 0 && lead != "" {
							lines[i] = label + delimiter + lines[i]
						} else if lead != "" {
							lines[i] = lead + delimiter + lines[i]
						}
					}
					if d, err := load(strings.Join(lines, "\n"), Options{}, Selection{}); err == nil {
						t.Errorf("%q was read as %s", lines, show(d))
					}
				}
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{clean, "a;b\n1,5;2\n", "# x y\n1 2\n", "date,y\n1/2/03,4\n1/3/03,5%\n", "y\n1\n\n\"\"\n", "year,month,v\n1999,1,2\n1999,3,2\nTotal,,4"} {
		f.Add(seed, uint8(0))
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		options := Options{Header: []string{"", "", "yes", "no"}[choice%4], Time: []string{"", "", "1", "1,2"}[choice/4%4]}
		selection := Selection{OtherPredictors: choice&16 != 0, Unordered: choice&32 != 0, LogReturns: choice&64 != 0}
		if d, err := load(content, options, selection); err == nil {
			for _, values := range append(d.Y, d.X...) {
				if len(values) != d.Rows() || slices.Contains(values, math.Inf(1)) || d.Label(d.Rows()) == "" {
					t.Fatalf("unsound data: %v", d)
				}
			}
		}
		if len(content) < 100 {
			_, _ = drain(form{content: content, options: options, selection: selection})
		}
	})
}

func allocated(f func()) (size, count float64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc), float64(after.Mallocs - before.Mallocs)
}

// hourlyFile has the costlier features: dates, newest first, and decimal commas.
func hourlyFile(rows int) string {
	content := []byte("date;price\n")
	for i := rows; i > 0; i-- {
		content = time.Unix(int64(i)*3600, 0).UTC().AppendFormat(content, time.DateTime)
		content = fmt.Appendf(content, ";%d,%d\n", i%977, i%89)
	}
	return string(content)
}

func measure(tb testing.TB, content string, rows int) (seconds, size, count float64) {
	start := time.Now()
	size, count = allocated(func() {
		if d, err := load(content, Options{}, Selection{}); err != nil || d.Rows() != rows {
			tb.Fatal(err)
		}
	})
	return time.Since(start).Seconds(), size, count
}

func TestMemoryIsLinearWithNoAllocationPerRow(t *testing.T) {
	_, smallSize, smallCount := measure(t, hourlyFile(5000), 5000)
	_, size, count := measure(t, hourlyFile(50_000), 50_000)
	if size > 11*smallSize || count > smallCount+100 {
		t.Errorf("ten times the rows took %.0f bytes in %.0f allocations, against %.0f in %.0f", size, count, smallSize, smallCount)
	}
}

// BenchmarkReadScaling reports a million rows against 100,000: 10 is linear.
func BenchmarkReadScaling(b *testing.B) {
	small, large := hourlyFile(100_000), hourlyFile(1_000_000)
	var smallTime, largeTime, smallSize, largeSize, count float64
	for b.Loop() {
		var seconds float64
		seconds, smallSize, _ = measure(b, small, 100_000)
		smallTime += seconds
		seconds, largeSize, count = measure(b, large, 1_000_000)
		largeTime += seconds
	}
	b.ReportMetric(largeTime/smallTime, "time-ratio")
	b.ReportMetric(largeSize/smallSize, "memory-ratio")
	b.ReportMetric(largeSize/1e6, "bytes/row")
	b.ReportMetric(count, "allocations/1e6-rows")
}
