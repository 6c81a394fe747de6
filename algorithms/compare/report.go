package compare

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/sampling/table"
)

// Measure is what a comparison measures.
type Measure int

const (
	// RelativeError is the L2 distance of the unnormalised estimate from the
	// truth, relative to the truth's norm.
	RelativeError Measure = iota
	// LogLikelihood is the mean over the possible test rows, in nats.
	LogLikelihood
	// KLDivergence is that of the clipped estimate from the truth, in nats, as
	// models.Model.KL finds it.
	KLDivergence
)

// String names the measure.
func (m Measure) String() string {
	switch m {
	case LogLikelihood:
		return "held-out log-likelihood"
	case KLDivergence:
		return "KL divergence"
	}
	return "relative L2 error"
}

// Run is one fit.
type Run struct {
	// Estimator is the name of the entry that was fitted.
	Estimator string
	// Rows and Sites are the numbers of samples and of variables, and Seed is the number
	// of the repeat, from 0.
	Rows, Sites, Seed int
	// Value is the report's measure.
	Value float64
	// Approximation and Estimation are the parts of a [RelativeError].
	Approximation, Estimation float64
	// ImpossibleRows counts the test rows that a [LogLikelihood] leaves out.
	ImpossibleRows int64
	// Time is that of the fit alone.
	Time time.Duration
	// Parameters counts the entries of the model's tensors.
	Parameters int
	// Err is why the fit failed, or nil.
	Err error
}

// Report holds the runs of a comparison, ordered by sites, rows, seed and entry.
type Report struct {
	// Measure says what the value of each run is.
	Measure Measure
	// Runs has an element for each fit, failed ones too.
	Runs []Run
}

// Summary is one estimator in one cell of the grid. Its figures are means over
// the runs that succeeded, and 0 if there were none.
type Summary struct {
	// Estimator is the name of the entry that was fitted.
	Estimator string `json:"estimator"`
	// Rows is the number of samples.
	Rows int `json:"rows"`
	// Sites is the number of variables.
	Sites int `json:"sites"`
	// Successes counts the runs that gave a value.
	Successes int `json:"successes"`
	// Failures counts the runs that ended in an error.
	Failures int `json:"failures"`
	// Mean is the mean of the measure.
	Mean float64 `json:"mean"`
	// Deviation is the sample standard deviation of the measure, and 0 for a single run.
	Deviation float64 `json:"deviation"`
	// Approximation is the part of a [RelativeError] that the estimate's bases cannot
	// remove.
	Approximation float64 `json:"approximation,omitempty"`
	// Estimation is the part of a [RelativeError] that lies within the estimate's bases.
	Estimation float64 `json:"estimation,omitempty"`
	// ImpossibleRows is the mean number of test rows that a [LogLikelihood] leaves out.
	ImpossibleRows float64 `json:"impossible_rows,omitempty"`
	// Seconds is the mean time of a fit.
	Seconds float64 `json:"seconds"`
	// Parameters is the mean number of entries in a model's tensors.
	Parameters float64 `json:"parameters"`
}

// Summaries averages the runs over their seeds.
func (r *Report) Summaries() []Summary {
	var cells []Summary
	groups := map[Summary][]Run{}
	for _, run := range r.Runs {
		cell := Summary{Estimator: run.Estimator, Rows: run.Rows, Sites: run.Sites}
		if groups[cell] == nil {
			cells = append(cells, cell)
		}
		groups[cell] = append(groups[cell], run)
	}
	for i, cell := range cells {
		cells[i].average(groups[cell])
	}
	return cells
}

func (s *Summary) average(runs []Run) {
	var values []float64
	for _, run := range runs {
		if run.Err != nil {
			s.Failures++
			continue
		}
		values = append(values, run.Value)
		s.Successes++
		update := func(mean *float64, value float64) { *mean += (value - *mean) / float64(s.Successes) }
		update(&s.Mean, run.Value)
		update(&s.Approximation, run.Approximation)
		update(&s.Estimation, run.Estimation)
		update(&s.ImpossibleRows, float64(run.ImpossibleRows))
		update(&s.Seconds, run.Time.Seconds())
		update(&s.Parameters, float64(run.Parameters))
	}
	if len(values) > 1 {
		s.Deviation = stat.StdDev(values, nil)
	}
}

// WriteTable writes the summaries as aligned text.
func (r *Report) WriteTable(w io.Writer) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(aligned, "estimator\td\tN\t%v\tsd\tseconds\tparameters\tnotes\n", r.Measure)
	for _, s := range r.Summaries() {
		var notes []string
		if s.Approximation > 0 {
			notes = append(notes, fmt.Sprintf("err_a %.4f, err_e %.4f", s.Approximation, s.Estimation))
		}
		if s.ImpossibleRows > 0 {
			notes = append(notes, fmt.Sprintf("%.3g impossible rows", s.ImpossibleRows))
		}
		if s.Failures > 0 {
			notes = append(notes, fmt.Sprintf("%d of %d failed", s.Failures, s.Failures+s.Successes))
		}
		figures := "-\t-\t-\t-"
		if s.Successes > 0 {
			figures = fmt.Sprintf("%.4f\t%.4f\t%.3f\t%.0f", s.Mean, s.Deviation, s.Seconds, s.Parameters)
		}
		fmt.Fprintf(aligned, "%s\t%d\t%d\t%s\t%s\n", s.Estimator, s.Sites, s.Rows, figures, strings.Join(notes, "; "))
	}
	return aligned.Flush()
}

// WriteCSV writes one record for each run. A failed run has only its place in the
// grid and its failure.
func (r *Report) WriteCSV(w io.Writer) error {
	measures := []string{"relative_error", "approximation", "estimation"}
	switch r.Measure {
	case LogLikelihood:
		measures = []string{"log_likelihood", "impossible_rows"}
	case KLDivergence:
		measures = []string{"kl_divergence"}
	}
	header := append(append([]string{"estimator", "sites", "rows", "seed", "seconds", "parameters"}, measures...), "failure")
	records := [][]string{header}
	for _, run := range r.Runs {
		record := make([]string, len(header))
		copy(record, []string{run.Estimator, strconv.Itoa(run.Sites), strconv.Itoa(run.Rows), strconv.Itoa(run.Seed)})
		figures := []float64{run.Time.Seconds(), float64(run.Parameters), run.Value, run.Approximation, run.Estimation}
		if r.Measure == LogLikelihood {
			figures = append(figures[:3], float64(run.ImpossibleRows))
		}
		if figures = figures[:2+len(measures)]; run.Err != nil {
			figures, record[len(record)-1] = nil, run.Err.Error()
		}
		for i, figure := range figures {
			record[4+i] = strconv.FormatFloat(figure, 'g', -1, 64)
		}
		records = append(records, record)
	}
	return table.WriteRecords(w, records)
}
