package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/contract"
)

const defaultPlanTime = 10 * time.Second

func newPlanCommand(app *app) *cobra.Command {
	var (
		search searchFlags
		asJSON bool
	)
	command := &cobra.Command{
		Use:   "plan NETWORK.json",
		Short: "Search for a cheap order to contract a network",
		Long: `Search on all cores for a cheap order to contract a network, and print its
cost, its peak memory in float64, and its path in opt_einsum's convention.

The file holds "inputs" (a list of labels for each tensor), "output" (a list of
labels) and "size_dict" (the size of each label).`,
		Example: `  tensorail plan circuit.json --time 30s --memory 8GB --json`,
		Args:    arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			if search.time == 0 && search.steps == 0 {
				search.time = defaultPlanTime
			}
			options, err := search.options(app)
			if err != nil {
				return err
			}
			return app.plan(command.Context(), args[0], options, asJSON)
		},
	}
	search.add(command, fmt.Sprintf("search for `DURATION` (default %v, unless --steps is given)", defaultPlanTime))
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return command
}

func (a *app) plan(ctx context.Context, path string, options contract.Options, asJSON bool) error {
	file, err := a.open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	network, err := readNetwork(file)
	if err != nil {
		return fmt.Errorf("%s: not a network: %w", inputName(path), err)
	}
	plan, err := contract.NewPlan[float64](ctx, network, options)
	if err != nil {
		return fmt.Errorf("%s: %w", inputName(path), err)
	}
	if asJSON {
		return a.printJSON(map[string]any{
			"path": plan.Path(), "log10_cost": plan.Log10Cost(), "slices": plan.Slices(),
			"peak_bytes": min(plan.PeakBytes(), math.MaxFloat64), // JSON has no infinity
		})
	}
	a.printf("%v\npath           %s\n", plan, strings.ReplaceAll(fmt.Sprint(plan.Path()), " ", ","))
	return nil
}

func readNetwork(r io.Reader) (network contract.Network, err error) {
	decoder := json.NewDecoder(r)
	var wrongType *json.UnmarshalTypeError
	switch err := decoder.Decode(&network); {
	case errors.Is(err, io.EOF):
		return network, errors.New("it is empty")
	case errors.As(err, &wrongType):
		return network, fmt.Errorf("byte %d: unexpected %s; give lists of strings for labels, and whole numbers for sizes", wrongType.Offset, wrongType.Value)
	case err != nil:
		return network, err
	case decoder.More():
		return network, errors.New("there is more after the JSON object")
	case network.Inputs == nil || network.Output == nil:
		return network, errors.New(`it needs the lists "inputs" and "output"`)
	}
	return network, nil
}

// searchFlags choose how a contraction is planned.
type searchFlags struct {
	time   time.Duration
	steps  int64
	seed   uint64
	memory string
}

func (f *searchFlags) add(command *cobra.Command, timeUsage string) {
	flags := command.Flags()
	flags.DurationVar(&f.time, "time", 0, timeUsage)
	flags.Int64Var(&f.steps, "steps", 0, "search for `N` annealing moves; without --time the path depends on the seed alone")
	flags.Uint64Var(&f.seed, "seed", 0, "the random `SEED` of a search by --time or --steps")
	flags.StringVar(&f.memory, "memory", "", "slice so that the result and the intermediates fit in `SIZE`, such as 2GB")
}

func (f *searchFlags) options(app *app) (options contract.Options, err error) {
	if f.time < 0 || f.steps < 0 {
		return options, usagef("--time and --steps cannot be negative")
	}
	options.Progress = app.progress()
	if f.time > 0 || f.steps > 0 {
		options.Optimiser = contract.Anneal{Time: f.time, Steps: f.steps, Src: source(f.seed), Progress: options.Progress}
	}
	if f.memory != "" {
		options.MemoryLimit, err = parseMemory(f.memory)
	}
	return options, err
}

// parseMemory reads a size such as 500MB, 1.5GiB or 1e9.
func parseMemory(text string) (int64, error) {
	number, base, scale := strings.TrimSuffix(strings.ToLower(text), "b"), 1000.0, 1.0
	for power, prefix := range []string{"k", "m", "g", "t", "p"} {
		if strings.HasSuffix(number, prefix+"i") {
			number, base = strings.TrimSuffix(number, "i"), 1024
		}
		if rest, found := strings.CutSuffix(number, prefix); found {
			number, scale = rest, math.Pow(base, float64(power+1))
			break
		}
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if size := value * scale; err == nil && size >= 1 && size < math.MaxInt64 {
		return int64(size), nil
	}
	return 0, usagef("--memory %q is not a size such as 500MB or 2GiB", text)
}
