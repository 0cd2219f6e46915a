package runfolder

import (
	"io"
	"slices"

	"github.com/tempera-smc/tempera/internal/table"
)

// copies returns the writers of the readable copies of the model and the data, by file name.
func (r *Record) copies() map[string]func(io.Writer) error {
	copies := map[string]func(io.Writer) error{}
	if r.Recipe.Data != nil {
		copies[dataName] = r.writeData
	}
	if r.Recipe.Source != "" {
		copies[modelName] = func(w io.Writer) error { _, err := io.WriteString(w, r.Recipe.Source); return err }
	}
	return copies
}

// writeData writes the data as the model saw it: in order, and after any transform.
func (r *Record) writeData(w io.Writer) error {
	data, out := r.Recipe.Data, table.NewWriter(w)
	names, columns := slices.Concat(data.YNames, data.XNames), slices.Concat(data.Y, data.X)
	timed := data.Time.Name != "" && !slices.Contains(names, data.Time.Name)
	if timed {
		out.Text(data.Time.Name)
	}
	out.Text(names...)
	out.EndRow()
	for row := range data.Rows() {
		if timed {
			out.Text(data.Label(row))
		}
		for _, column := range columns {
			out.Numbers(column[row])
		}
		out.EndRow()
	}
	return out.Flush()
}

// writeDraws writes a column for each free parameter. A run without any gets one row, of the values that were set.
func (r *Record) writeDraws(w io.Writer) error {
	out, draws := table.NewWriter(w), r.Result.Draws
	for _, p := range r.Result.Parameters {
		out.Text(p.Name)
	}
	if len(draws) == 0 {
		draws = make([][]float64, 1)
		for _, v := range r.Model.Values {
			out.Text(v.Name)
			draws[0] = append(draws[0], v.Value)
		}
	}
	out.EndRow()
	for _, draw := range draws {
		out.Numbers(draw...)
		out.EndRow()
	}
	return out.Flush()
}

func (r *Record) writeScores(w io.Writer) error {
	out := table.NewWriter(w)
	out.Text("time", "log_score", "log_evidence", "log_evidence_se")
	out.EndRow()
	for _, score := range r.Result.Scores {
		out.Text(r.Recipe.Data.Label(score.Row - 1))
		out.Numbers(score.LogScore, score.LogEvidence, score.LogEvidenceSE)
		out.EndRow()
	}
	return out.Flush()
}
