package graph

import "math"

// Vector is a vector parameter.
type Vector struct {
	Name     string
	Elements []Element
}

// Element is one number of a parameter: free, or fixed at a value.
type Element struct {
	Fixed bool
	Value float64 // if fixed
	Param int     // its place among the free parameters, if not
}

// Has reports whether index is a whole number from 1 to the length of v.
func (v *Vector) Has(index float64) bool {
	return index >= 1 && index <= float64(len(v.Elements)) && index == float64(int(index))
}

// At returns element index, counted from 1, or NaN if there is none.
func (v *Vector) At(theta []float64, index float64) float64 {
	if !v.Has(index) {
		return math.NaN()
	}
	e := &v.Elements[int(index)-1]
	if e.Fixed {
		return e.Value
	}
	return theta[e.Param]
}

// AddAt adds amount to the entry of gradient that belongs to element index, if there is one.
func (v *Vector) AddAt(gradient []float64, index, amount float64) {
	if v.Has(index) && !v.Elements[int(index)-1].Fixed {
		gradient[v.Elements[int(index)-1].Param] += amount
	}
}

// Element returns the node for an element.
func (g *Graph) Element(e Element) ID {
	if e.Fixed {
		return g.Const(e.Value)
	}
	return g.Leaf(Param, e.Param)
}
