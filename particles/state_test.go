package particles

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func TestRefreshChangesExactlyItsRows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var noise Noise
		var sources [30]uint64
		for seed := range uint64(rapid.IntRange(1, 12).Draw(t, "refreshes")) {
			from, to := rapid.IntRange(0, 25).Draw(t, "from"), rapid.IntRange(-1, 25).Draw(t, "to")
			old, oldSources := noise, sources
			noise = noise.Refresh(from, to, seed+1)
			for row := range sources {
				if row >= from && (to < 0 || row < to) {
					sources[row] = seed + 1
				}
				if noise.Seed(row) != NewNoise(sources[row]).Seed(row) || old.Seed(row) != NewNoise(oldSources[row]).Seed(row) {
					t.Fatalf("row %d of %v, made from %v", row, noise, old)
				}
			}
		}
		var decoded Noise
		data, _ := noise.MarshalBinary()
		if err := decoded.UnmarshalBinary(data); err != nil || !decoded.Equal(noise) {
			t.Fatalf("%v came back as %v, %v", noise, decoded, err)
		}
	})
}

func TestNoiseRefusesDamage(t *testing.T) {
	data, _ := NewNoise(1).Refresh(3, 5, 2).MarshalBinary()
	disordered := slices.Clone(data)
	binary.LittleEndian.PutUint64(disordered[9:], 7)
	for _, bad := range [][]byte{nil, data[:12], append([]byte{2}, data[1:]...), disordered} {
		if new(Noise).UnmarshalBinary(bad) == nil {
			t.Errorf("accepted %v", bad)
		}
	}
}

type sample struct {
	Values []float64
	Noise  Noise
}

func sampleSnapshot(t *testing.T) (sample, []byte) {
	state := sample{[]float64{1.5, -2}, NewNoise(7).Refresh(2, 4, 8)}
	var buffer bytes.Buffer
	if err := WriteSnapshot(&buffer, "sample", 2, &state); err != nil {
		t.Fatal(err)
	}
	return state, buffer.Bytes()
}

func TestSnapshotsOpen(t *testing.T) {
	want, fresh := sampleSnapshot(t)
	fixture, err := os.ReadFile("testdata/sample-v1.snapshot")
	if err != nil {
		t.Fatal(err)
	}
	stream := bytes.NewReader(append(fixture, fresh...))
	for _, version := range []int{2, 3} {
		var got sample
		if err := ReadSnapshot(stream, "sample", version, &got); err != nil || !cmp.Equal(got, want) {
			t.Errorf("got %v, %v", got, err)
		}
	}
}

func TestBadSnapshotsAreRefused(t *testing.T) {
	_, data := sampleSnapshot(t)
	refused := func(data []byte, kind string, version int, reason string) {
		t.Helper()
		state := sample{Values: []float64{9}}
		err := ReadSnapshot(bytes.NewReader(data), kind, version, &state)
		if err == nil || !strings.Contains(err.Error(), reason) || state.Values[0] != 9 {
			t.Errorf("got %v and %v; want an error that says %q and the state untouched", err, state, reason)
		}
	}
	refused(data, "other", 2, "another kind")
	refused(data, "sample", 1, "newer version")
	refused([]byte("year,flow\n"), "sample", 2, "not saved by Tempera")
	for i := range data {
		refused(data[:i], "sample", 2, "truncated")
		damaged := slices.Clone(data)
		damaged[i] ^= 4
		refused(damaged, "sample", 2, "damaged")
	}
}
