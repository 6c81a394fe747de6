package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/plot/vg"

	"github.com/tensorail/tensorail/algorithms/compare"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
)

// knownModels are the values of --model.
var knownModels = map[string]func(sites int) (*models.Model, error){
	"gl":            func(sites int) (*models.Model, error) { return models.GinzburgLandau(sites, 9) },
	"gl-continuous": models.ContinuousGinzburgLandau,
	"ising2":        func(sites int) (*models.Model, error) { return models.Ising(sites, []float64{-1, 1}, 0.4) },
	"ising5":        func(sites int) (*models.Model, error) { return models.Ising(sites, []float64{-2, -1, 0, 1, 2}, 0.2) },
	"markov":        func(sites int) (*models.Model, error) { return models.RandomMarkov(sites, 4, 1, nil) },
	"ising-tree":    func(sites int) (*models.Model, error) { return models.TreeIsing(sites, 2, 0.5) },
	"ising-star":    func(sites int) (*models.Model, error) { return models.TreeIsing(sites, sites, 0.5) },
	"ising-lattice": func(sites int) (*models.Model, error) {
		// The squarest lattice, a little weaker than the critical coupling of 0.44.
		rows := int(math.Sqrt(float64(sites)))
		for sites%rows != 0 {
			rows--
		}
		return models.LatticeIsing(rows, sites/rows, 0.4)
	},
	"hmm": func(sites int) (*models.Model, error) {
		sticky := [][]float64{{0.9, 0.1, 0}, {0, 0.9, 0.1}, {0.1, 0, 0.9}}
		return models.HiddenMarkov(sites, []float64{0.4, 0.3, 0.3}, sticky, [][]float64{{0.9, 0.1}, {0.5, 0.5}, {0.1, 0.9}})
	},
}

// comparison holds the flags of compare.
type comparison struct {
	*app
	model, paper, testPath, csvPath, plotPath string
	estimators                                []string
	grid                                      compare.Grid
	seed                                      uint64
	byKL                                      bool
	asJSON                                    bool
	reading                                   tableFlags
}

func newCompareCommand(a *app) *cobra.Command {
	c := &comparison{app: a}
	command := &cobra.Command{
		Use:   "compare (--model NAME | DATA... | --paper DIR)",
		Short: "Run estimators side by side on a known model or on a table",
		Long: `Run estimators side by side on a known model (relative L2 error or KL divergence)
or on a table (held-out log-likelihood).

An estimator is a method of fit, followed by any of fit's settings as :FLAG=VALUE,
such as ttrs:order=2:rank=4 or chain:reorder. The default is ttrs, chain and independent.`,
		Example: `  tensorail compare --model ising2 -e ttrs -e ttrs:order=2 -e ttsvd --plot errors.png
  tensorail compare penguins.csv -e auto -e independent --seeds 3
  tensorail compare --paper figures`,
		RunE: func(command *cobra.Command, paths []string) error { return c.run(command, paths) },
	}
	flags := command.Flags()
	flags.StringVar(&c.model, "model", "", "the true model's `NAME`: "+modelNames())
	flags.Func("measure", "the `MEASURE` on a known model: l2 or kl (default l2)", func(text string) error {
		if c.byKL = text == "kl"; !c.byKL && text != "l2" {
			return errors.New("give l2 or kl")
		}
		return nil
	})
	flags.StringVar(&c.paper, "paper", "", "repeat the paper's figures and table, into `DIR`")
	flags.StringArrayVarP(&c.estimators, "estimator", "e", nil, "`METHOD[:FLAG=VALUE]...` (repeatable)")
	flags.Func("rows", "numbers of samples `N1,N2,...` (default: 256 to 65536, or all of the table)", listInto(&c.grid.Rows))
	flags.Func("sites", "numbers of variables `D1,D2,...` (default: 8, or all columns)", listInto(&c.grid.Sites))
	flags.Func("seeds", "`N` repeats with fresh samples (default 5, or 20 with --paper)", positiveInto(&c.grid.Seeds))
	flags.Uint64Var(&c.seed, "seed", 0, "the seed `S` of the samples")
	flags.StringVar(&c.testPath, "test", "", "test rows, in `FILE` (default: a fifth of the table)")
	flags.StringVar(&c.csvPath, "csv", "", "write every run to `FILE`")
	flags.StringVar(&c.plotPath, "plot", "", "draw the means and error bands in a .png, .svg or .pdf `FILE`")
	flags.BoolVar(&c.asJSON, "json", false, "print one JSON object instead of the table")
	c.reading.addColumnFlags(command)
	c.reading.addFormatFlags(command)
	for _, other := range []string{"model", "measure", "estimator", "rows", "sites", "test", "csv", "plot", "json"} {
		command.MarkFlagsMutuallyExclusive("paper", other)
	}
	command.MarkFlagsMutuallyExclusive("model", "test")
	return command
}

func modelNames() string { return strings.Join(slices.Sorted(maps.Keys(knownModels)), ", ") }

func listInto(target *[]int) func(string) error {
	return func(text string) (err error) {
		*target, err = positiveIntegers(text)
		return err
	}
}

func (c *comparison) run(command *cobra.Command, paths []string) error {
	ctx := command.Context()
	if (c.model != "" || c.paper != "") == (len(paths) > 0) {
		return usagef("give exactly one of --model, --paper and data files")
	}
	if command.Flags().Changed("measure") && c.model == "" {
		return usagef("--measure needs --model: on a table the measure is the log-likelihood")
	}
	if c.paper != "" {
		return c.repeatPaper(ctx)
	}
	if err := c.prepare(paths); err != nil {
		return err
	}
	report, err := c.measure(ctx, paths)
	if err != nil {
		return err
	}
	c.warnOfFailures(report)
	if c.asJSON {
		err = c.printJSON(map[string]any{"measure": report.Measure.String(), "summaries": report.Summaries()})
	} else if c.csvPath != standardStream {
		err = c.write(ctx, standardStream, report.WriteTable)
	}
	if err == nil && c.csvPath != "" {
		err = c.write(ctx, c.csvPath, report.WriteCSV)
	}
	if err == nil && c.plotPath != "" {
		err = c.drawReport(ctx, c.plotPath, c.model+strings.Join(paths, ", "), report)
	}
	return err
}

// prepare checks the outputs and fills in the grid.
func (c *comparison) prepare(paths []string) error {
	if c.plotPath != "" && !slices.Contains([]string{"png", "svg", "pdf"}, pictureFormat(c.plotPath)) {
		return usagef("--plot %s: the name must end in .png, .svg or .pdf", c.plotPath)
	}
	if c.asJSON && c.csvPath == standardStream {
		return usagef("--json and --csv - cannot share standard output")
	}
	for _, output := range slices.DeleteFunc([]string{c.csvPath, c.plotPath}, func(path string) bool { return path == "" }) {
		if err := checkOutput(output, append([]string{c.testPath}, paths...)...); err != nil {
			return err
		}
	}
	c.grid.Src, c.grid.Progress = source(c.seed), c.progress()
	for _, description := range c.estimators {
		entry, err := c.parseEntry(description)
		if err != nil {
			return usagef("--estimator %s: %v", description, err)
		}
		c.grid.Entries = append(c.grid.Entries, entry)
	}
	return nil
}

// parseEntry reads METHOD[:FLAG=VALUE]... with the flags of fit.
func (c *comparison) parseEntry(description string) (compare.Entry, error) {
	var args []string
	for field := range strings.SplitSeq("method="+description, ":") {
		// A domain has a colon of its own.
		if last := len(args) - 1; last >= 0 && strings.HasPrefix(args[last], "--domain=") && !strings.Contains(args[last], ":") {
			args[last] += ":" + field
		} else {
			args = append(args, "--"+field)
		}
	}
	var settings estimatorFlags
	parser := new(cobra.Command)
	settings.add(parser)
	if err := parser.ParseFlags(args); err != nil {
		return compare.Entry{}, err
	}
	estimator, err := settings.estimator(nil, nil)
	if err == nil {
		c.warn(settings.idle(parser)...)
	}
	return compare.Entry{Name: description, Estimator: settings.onDomains(estimator)}, err
}

func (c *comparison) measure(ctx context.Context, paths []string) (*compare.Report, error) {
	if c.model != "" {
		build, known := knownModels[c.model]
		if !known {
			return nil, usagef("the model %q is none of %s", c.model, modelNames())
		}
		if c.byKL {
			return compare.KLOnModel(ctx, build, c.grid)
		}
		return compare.OnModel(ctx, build, c.grid)
	}
	data, err := c.openTable(ctx, &c.reading, nil, paths...)
	if err != nil {
		return nil, err
	}
	defer data.Close()
	var test sampling.Samples
	if c.testPath != "" {
		held, err := c.openTable(ctx, &c.reading, data.Variables(), c.testPath)
		if err != nil {
			return nil, err
		}
		defer held.Close()
		test = held
	}
	return compare.OnData(ctx, data, test, c.grid)
}

func (c *comparison) repeatPaper(ctx context.Context) error {
	if err := os.MkdirAll(c.paper, 0o777); err != nil {
		return err
	}
	experiments, err := compare.Paper{Seeds: c.grid.Seeds, Src: source(c.seed), Progress: c.progress()}.Run(ctx)
	if err != nil {
		return err
	}
	for _, experiment := range experiments {
		path, report := filepath.Join(c.paper, experiment.Name), experiment.Report
		c.warnOfFailures(report)
		c.printf("\n%s (%s)\n", experiment.Title, experiment.Name)
		if err := c.write(ctx, standardStream, report.WriteTable); err != nil {
			return err
		}
		if err := c.write(ctx, path+".csv", report.WriteCSV); err != nil {
			return err
		}
		if err := c.drawReport(ctx, path+".png", experiment.Title, report); err != nil {
			return err
		}
	}
	return nil
}

// warnOfFailures gives the first failure of each estimator.
func (c *comparison) warnOfFailures(report *compare.Report) {
	told := map[string]bool{}
	for _, run := range report.Runs {
		if run.Err != nil && !told[run.Estimator] {
			told[run.Estimator] = true
			c.warn(fmt.Sprintf("%s failed at d = %d, N = %d: %v", run.Estimator, run.Sites, run.Rows, run.Err))
		}
	}
}

func (c *comparison) drawReport(ctx context.Context, path, title string, report *compare.Report) error {
	figure, err := report.Plot()
	if err != nil {
		return err
	}
	figure.Title.Text = title
	picture, err := figure.WriterTo(16*vg.Centimeter, 11*vg.Centimeter, pictureFormat(path))
	if err != nil {
		return err
	}
	return c.write(ctx, path, func(w io.Writer) error {
		_, err := picture.WriteTo(w)
		return err
	})
}

func pictureFormat(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}
