package vm

import (
	"slices"
	"sync"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/vec"
)

// Sink is what becomes of an output.
type Sink uint8

// What can become of an output.
const (
	Store      Sink = iota // it is written to Machine.Outputs[Place]
	Accumulate             // it is added to Machine.Outputs[Place]
	Total                  // its sum over the lanes is added to Machine.Totals[Place]
	Scatter                // each lane is added to the entry of Machine.Totals for the parameter that Gather picks
)

// Output is one result of a program.
type Output struct {
	Node       graph.ID
	Sink       Sink
	Place      int
	Gather     graph.ID
	Overwrites graph.ID // a leaf whose column is the very one that is stored to
	Exact      bool     // its sums keep the order in which they were written
}

// Program computes outputs for a block of lanes. It is immutable, and safe for concurrent use.
type Program struct {
	Scalars []Leaf // the same in every lane
	Columns []Leaf // one for each lane

	scalars
	given            []int32
	kernels          []func(*Machine)
	outputs, buffers int
	machines         sync.Pool
}

// Machine is the memory in which a program runs. Its user fills in the exported fields.
type Machine struct {
	Columns, Outputs [][]float64 // each as long as there are lanes
	Totals           []float64
	Rand             *vec.Rand

	program *Program
	theta   []float64
	r       []float64
	slots   [][]float64 // Columns, Outputs and the buffers
	lanes   int
}

// Kernels returns the number of passes that the program makes over its lanes.
func (p *Program) Kernels() int { return len(p.kernels) }

// Setting is the part of a program's work that depends only on the parameters.
type Setting struct{ theta, registers []float64 }

// Prepare does the work that depends only on theta, which it keeps.
func (p *Program) Prepare(theta []float64) Setting {
	registers := slices.Clone(p.start)
	p.setup.run(registers, theta)
	return Setting{theta, registers}
}

// Borrow returns a machine ready to run at theta. Give it back with Return.
func (p *Program) Borrow(theta []float64) *Machine {
	m := p.machine(theta)
	p.setup.run(m.r, theta)
	return m
}

// Resume is Borrow with the work on theta already done.
func (p *Program) Resume(s *Setting) *Machine {
	m := p.machine(s.theta)
	copy(m.r, s.registers)
	return m
}

// Return gives back a borrowed machine.
func (m *Machine) Return() { m.program.machines.Put(m) }

func (p *Program) machine(theta []float64) *Machine {
	m, ok := p.machines.Get().(*Machine)
	if !ok {
		columns, given := len(p.Columns), len(p.Columns)+p.outputs
		slots := make([][]float64, given+p.buffers)
		m = &Machine{Columns: slots[:columns], Outputs: slots[columns:given], program: p, r: slices.Clone(p.start), slots: slots}
	}
	m.theta = theta
	return m
}

// SetScalar supplies the value of the program's Scalars[i].
func (m *Machine) SetScalar(i int, value float64) { m.r[m.program.given[i]] = value }

// Run computes the outputs.
func (m *Machine) Run(lanes int) {
	if lanes != m.lanes {
		m.resize(lanes)
	}
	m.program.body.run(m.r, m.theta)
	for _, kernel := range m.program.kernels {
		kernel(m)
	}
}

func (m *Machine) resize(lanes int) {
	m.lanes = lanes
	buffers := m.slots[len(m.Columns)+len(m.Outputs):]
	for i, buffer := range buffers {
		if cap(buffer) < lanes {
			buffer = vec.Make(lanes)
		}
		buffers[i] = buffer[:lanes]
	}
}
