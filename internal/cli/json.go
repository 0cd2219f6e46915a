package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
)

// jsonFormat is the version of every JSON result.
const jsonFormat = 1

// number is written as null if it is not finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if !isFinite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// nulls converts numbers, and remembers those that will be null.
type nulls []string

func (n *nulls) of(name string, v float64) number {
	if !isFinite(v) {
		*n = append(*n, fmt.Sprintf("%s is %v", name, v))
	}
	return number(v)
}

func (n nulls) warnings() []string {
	if len(n) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("What is not finite is written as null: %s.", some(n))}
}

func encode[T any](result T, indent string) ([]byte, error) {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	err := encoder.Encode(result)
	return buffer.Bytes(), failed(err)
}

func printJSON[T any](a *app, result T) error {
	encoded, err := encode(result, "  ")
	if err != nil {
		return err
	}
	return a.print(encoded)
}
