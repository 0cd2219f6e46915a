package particles

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// Noise names every random number of a likelihood estimate, row by row, in a few bytes. An estimate is a pure function
// of its Noise, so a sampler can hold the numbers fixed, or renew those of some rows and keep the rest.
//
// A Noise is immutable and can be encoded with encoding/gob. The zero value is NewNoise(0).
type Noise struct {
	seed  uint64 // of the rows before the first span
	spans []span // in increasing order of first, which is positive
}

// A span gives the seed from its first row up to the next span.
type span struct {
	first int
	seed  uint64
}

// NewNoise returns the noise that draws every row from seed.
func NewNoise(seed uint64) Noise { return Noise{seed: seed} }

// Seed returns the seed of one row's random numbers. Rows count from 0, and their seeds are unrelated.
func (n Noise) Seed(row int) uint64 { return vec.Derive(n.source(row), uint64(row)) }

// source returns the seed of the span that holds row.
func (n Noise) source(row int) uint64 {
	if before := n.spansUpTo(row); before > 0 {
		return n.spans[before-1].seed
	}
	return n.seed
}

// spansUpTo counts the spans that start at or before row.
func (n Noise) spansUpTo(row int) int {
	low, high := 0, len(n.spans)
	for low < high {
		if middle := (low + high) / 2; n.spans[middle].first <= row {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// Refresh returns the noise that draws rows from (inclusive) to to (exclusive) from seed, and the others as n does.
// A negative to means every later row.
func (n Noise) Refresh(from, to int, seed uint64) Noise {
	from = max(from, 0)
	if to >= 0 && to <= from {
		return n
	}
	fresh := Noise{seed: seed}
	if from > 0 {
		fresh.seed = n.seed
		fresh.spans = append(make([]span, 0, len(n.spans)+2), n.spans[:n.spansUpTo(from-1)]...)
		fresh.spans = append(fresh.spans, span{from, seed})
	}
	if to >= 0 {
		fresh.spans = append(fresh.spans, span{to, n.source(to)})
		fresh.spans = append(fresh.spans, n.spans[n.spansUpTo(to):]...)
	}
	return fresh
}

// Equal reports whether the two were built from the same seeds over the same rows.
func (n Noise) Equal(other Noise) bool {
	return n.seed == other.seed && slices.Equal(n.spans, other.spans)
}

const noiseVersion = 1

// MarshalBinary implements [encoding.BinaryMarshaler].
func (n Noise) MarshalBinary() ([]byte, error) {
	data := binary.LittleEndian.AppendUint64(append(make([]byte, 0, 9+16*len(n.spans)), noiseVersion), n.seed)
	for _, s := range n.spans {
		data = binary.LittleEndian.AppendUint64(data, uint64(s.first))
		data = binary.LittleEndian.AppendUint64(data, s.seed)
	}
	return data, nil
}

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (n *Noise) UnmarshalBinary(data []byte) error {
	if len(data)%16 != 9 || data[0] != noiseVersion {
		return errors.New("the saved noise is damaged or from a newer version")
	}
	read, previous := Noise{seed: binary.LittleEndian.Uint64(data[1:])}, uint64(0)
	for record := range slices.Chunk(data[9:], 16) {
		first := binary.LittleEndian.Uint64(record)
		if first <= previous || first > math.MaxInt {
			return errors.New("the saved noise is damaged: its rows are out of order")
		}
		read.spans = append(read.spans, span{int(first), binary.LittleEndian.Uint64(record[8:])})
		previous = first
	}
	*n = read
	return nil
}
