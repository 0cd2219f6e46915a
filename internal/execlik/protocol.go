package execlik

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tempera-smc/tempera/models"
)

// appendRequest writes "ID SEED SIZE THETA...". The seed has 31 bits, which is all that R takes.
// Seventeen digits name a float even to readers that do not round correctly.
func appendRequest(line []byte, id int, q models.Query) []byte {
	line = strconv.AppendInt(line, int64(id), 10)
	line = strconv.AppendUint(append(line, ' '), q.Noise.Seed(0)>>33, 10)
	line = strconv.AppendInt(append(line, ' '), int64(q.Size), 10)
	for _, value := range q.Theta {
		line = strconv.AppendFloat(append(line, ' '), value, 'g', 17, 64)
	}
	return append(line, '\n')
}

// parseAnswer reads "ID VALUE" or "ID error TEXT". The ID keeps a stray print from being taken for a likelihood.
func parseAnswer(line string, id int) (float64, error) {
	fields := strings.Fields(line)
	// The ID is read as a float because R prints 100000 as 1e+05.
	if len(fields) >= 2 && isNumber(fields[0], float64(id)) {
		if fields[1] == "error" {
			return 0, fmt.Errorf("the command reported: %s", printable(strings.Join(fields[2:], " ")))
		}
		if len(fields) == 2 && fields[1] == "NA" {
			return math.NaN(), nil
		}
		if value, err := strconv.ParseFloat(fields[1], 64); len(fields) == 2 && (err == nil || errors.Is(err, strconv.ErrRange)) {
			return value, nil
		}
		if len(fields) == 2 && strings.EqualFold(fields[1], "-nan") {
			return math.NaN(), nil
		}
	}
	return 0, fmt.Errorf("the command printed %.200q where \"%d LOG_LIKELIHOOD\" was due: all else must go to standard error", line, id)
}

func isNumber(text string, want float64) bool {
	value, err := strconv.ParseFloat(text, 64)
	return err == nil && value == want
}

// printable keeps a child's text from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\n' || r == '\t' || strconv.IsGraphic(r) {
			return r
		}
		return -1
	}, text)
}
