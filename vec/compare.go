package vec

// Min sets dst to the smaller of a and b, or NaN where either is NaN.
func Min(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		minSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = min(a[i], b[i])
	}
}

// Max sets dst to the larger of a and b, or NaN where either is NaN.
func Max(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		maxSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = max(a[i], b[i])
	}
}

// Less sets dst to 1 where a < b, and to 0 elsewhere (also where either is NaN).
func Less(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		lessSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = pick(a[i] < b[i], 1, 0)
	}
}

// LessEqual sets dst to 1 where a <= b, and to 0 elsewhere (also where either is NaN).
func LessEqual(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		lessEqualSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = pick(a[i] <= b[i], 1, 0)
	}
}

// Equal sets dst to 1 where a == b, and to 0 elsewhere (also where either is NaN).
func Equal(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		equalSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = pick(a[i] == b[i], 1, 0)
	}
}

// Select sets dst to a where condition is not 0 (NaN is not 0), and to b elsewhere.
// A NaN on the side not chosen does no harm.
func Select(dst, condition, a, b []float64) {
	need(len(dst), min(len(condition), len(a), len(b)))
	if path != portable {
		selectSIMD(dst, condition, a, b)
		return
	}
	for i := range dst {
		dst[i] = pick(condition[i] != 0, a[i], b[i])
	}
}

func pick(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}
