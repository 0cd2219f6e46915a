package cell

import (
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestNumber(t *testing.T) {
	for text, want := range map[string]float64{
		".5": 0.5, "5.": 5, "+5": 5, "5-": -5, "-$1,234.5": -1234.5, "$-5": -5, "(2.5%)": -2.5, "12,34,567": 1234567, "1 234": 1234, "１２.５": 12.5, "5 €": 5, "007": 7,
	} {
		if got, ok := Number(text, Point); !ok || got != want {
			t.Errorf("%q gave %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "-", ".", "%", "--5", "-5-", "(-5)", "1,23", "1,2345", "0,123", "1234,567", "1,234 567", "1.2.3", "1e", "1e+", "3d5", "0x10", "1_000", "Inf", "1e999", "1 2", "5%%"} {
		if got, ok := Number(text, Point); ok {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestNumberAgreesWithStrconv(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Float64().Draw(t, "value")
		text := strconv.FormatFloat(want, rapid.SampledFrom([]byte("efgE")).Draw(t, "format"), -1, 64)
		point, _ := Number(text, Point)
		if comma, _ := Number(strings.ReplaceAll(text, ".", ","), Comma); point != want || comma != want {
			t.Fatalf("%q gave %v and %v", text, point, comma)
		}
	})
}
