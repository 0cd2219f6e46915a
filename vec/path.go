package vec

import (
	"os"
	"runtime"

	"golang.org/x/sys/cpu"
)

// The assembly knows these values.
const (
	portable uint8 = iota
	avx2
	avx512
)

var pathNames = [...]string{portable: "portable", avx2: "avx2", avx512: "avx512"}

// path is chosen once, at start.
var path = choosePath(os.Getenv("TEMPERA_VEC"))

// Path names the instructions in use: "avx512", "avx2" or "portable".
func Path() string { return pathNames[path] }

// choosePath returns the widest path that the processor has, up to the one named by limit.
func choosePath(limit string) uint8 {
	switch x := &cpu.X86; {
	case limit == pathNames[portable] || runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA || !x.HasBMI2:
		return portable
	case limit == pathNames[avx2] || !x.HasAVX512F || !x.HasAVX512DQ || !x.HasAVX512VL:
		return avx2
	}
	return avx512
}
