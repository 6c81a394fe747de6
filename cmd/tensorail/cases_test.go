package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tensorail/tensorail/internal/shareddata"
)

// fitCase fits one of the shared small tables, and returns the model's path and what fit said.
func fitCase(t *testing.T, name string, flags ...string) (model, said string) {
	t.Helper()
	model = inTempDir(t, "model.npz")
	return model, succeed(t, append([]string{"fit", casePath(t, name), "-o", model}, flags...)...).stderr
}

func casePath(t *testing.T, name string) string { return shareddata.Path(t, "cases/tables/"+name) }

func TestCollinearPairIsKeptOrWarnedOf(t *testing.T) {
	model, said := fitCase(t, "collinear.csv")
	deviation := math.Sqrt(queryJSON[momentsReport](t, "moments", model, "--given", "x=100").Covariance[0][0])
	if deviation > 2 && !strings.Contains(said, "blurred the dependence of x and y") {
		t.Errorf("y has the deviation %v, and fit said %s", deviation, said)
	}
}

func TestInfoListsLostPairs(t *testing.T) {
	model, said := fitCase(t, "far_pair.csv", "--method", "chain")
	listed := func(pair lostPair) bool { return pair.Columns == [2]string{"school", "rich"} }
	if !strings.Contains(said, "school and rich") || !slices.ContainsFunc(queryJSON[struct {
		Pairs []lostPair `json:"lost_pairs"`
	}](t, "info", model).Pairs, listed) || !strings.Contains(succeed(t, "info", model).stdout, "\nschool and rich  ") {
		t.Errorf("fit said %s", said)
	}
	if _, said := fitCase(t, "far_pair.csv", "--method", "graph"); strings.Contains(said, "rich (") {
		t.Errorf("of a graph, fit said %s", said)
	}
}

type lostPair struct{ Columns [2]string }

func TestACountBetweenThoseSeenIsPossible(t *testing.T) {
	for flags, possible := range map[string]bool{"": true, "--method graph": true, "--method ttrs": false, "--method chain --categorical kids": false} {
		model, _ := fitCase(t, "counts.csv", strings.Fields(flags)...)
		scores := strings.Fields(succeed(t, "score", model, casePath(t, "counts_q.csv"), "--rows").stdout)
		if (scores[0] != "-Inf") != possible {
			t.Errorf("%q: 4 children score %s", flags, scores[0])
		}
	}
}

func TestFitExpectsTheImpossibleRows(t *testing.T) {
	// Of the 80 rows of near_id_test.csv, 54 are.
	if _, said := fitCase(t, "near_id.csv", "--method", "independent"); !strings.Contains(said, "fresh rows will be impossible, having a level that was never seen in name (6") {
		t.Errorf("fit said %s", said)
	}
}

func TestDatesAreModelledAsDates(t *testing.T) {
	model, _ := fitCase(t, "dates.csv", "--continuous", "day", "--method", "graph")
	for given, span := range map[string][2]string{"day=2023-02": {"2023-02-01", "2023-02-28"}, "day=2023-06-29:2023/07/02": {"2023-06-29", "2023-07-02"}, "day=2023-03-04": {"2023-03-04", "2023-03-04"}} {
		var days []string
		for _, record := range csvRecords(t, succeed(t, "sample", model, "-n", "500", "--given", given).stdout)[1:] {
			if _, err := time.Parse(time.DateOnly, record[0]); err != nil {
				t.Fatal(err)
			}
			days = append(days, record[0])
		}
		if got := [2]string{slices.Min(days), slices.Max(days)}; got != span {
			t.Errorf("%s: draws span %v", given, got)
		}
	}
	warm := queryJSON[momentsReport](t, "moments", model, "--given", "temp=20:").Dates["day"]
	filled := csvRecords(t, succeed(t, "impute", model, writeFile(t, "gap.csv", "day,temp\n,22\n")).stdout)[1][0]
	if warm.Unit != "days" || min(warm.Mean, filled) < "2023-06-01" || max(warm.Mean, filled) > "2023-07-31" {
		t.Errorf("warm days have the mean %v, and one is imputed as %s", warm, filled)
	}
	for _, args := range [][]string{{"info", model}, {"marginal", model, "day"}, {"marginal", model, "day", "--plot", "-"}} {
		if got := succeed(t, args...).stdout; !strings.Contains(got, "2022-1") {
			t.Errorf("%q shows no date: %s", args, got)
		}
	}
	fail(t, 2, "takes a date or time such as", "sample", model, "--given", "day=19500")
	fail(t, 1, "outside the interval [2022-", "sample", model, "--given", "day=1999-01-01")
}

func TestTimesKeepTheirStepAndTheirDay(t *testing.T) {
	rows := "at,stamp\n"
	for quarter := range 96 {
		moment := time.Date(2019, time.March, 4, 0, 15*quarter, 0, 0, time.UTC)
		rows += moment.Format("15:04:05,2006-01-02 15:04\n")
	}
	model := inTempDir(t, "times.npz")
	succeed(t, "fit", writeFile(t, "times.csv", rows), "--continuous", "at,stamp", "--method", "independent", "-o", model)
	for _, record := range csvRecords(t, succeed(t, "sample", model, "-n", "200", "--given", "at=22:30:", "--given", "stamp=2019-03-04 07:00:2019-03-04 09:30").stdout)[1:] {
		if !strings.Contains(rows, "\n"+record[0]) || !strings.Contains(rows, record[1]) || record[0] < "22:30" || record[1] < "2019-03-04 07:00" || record[1] > "2019-03-04 09:30" {
			t.Fatalf("drew %v", record)
		}
	}
}

func TestDrawsHaveGapsWhereTheDataDo(t *testing.T) {
	// Salaries are missing for the 168 of 400 who are not employed, and the others' mean is 39,947.
	// Of 1,000 gaps put at random, 490 would be misplaced.
	for _, method := range []string{"auto", "graph", "classes"} {
		model, said := fitCase(t, "structural_na.csv", "--model-missing", "--method", method)
		gaps, misplaced := 0, 0
		for _, record := range csvRecords(t, succeed(t, "sample", model, "-n", "1000").stdout)[1:] {
			if record[1] == "NA" {
				gaps++
			}
			if (record[1] == "NA") != (record[0] == "no") {
				misplaced++
			}
		}
		moments := queryJSON[momentsReport](t, "moments", model)
		if gaps < 370 || gaps > 470 || misplaced > 20 || math.Abs(moments.Mean[0]-39_947) > 500 || math.Abs(moments.Missing["salary"]-0.42) > 0.02 || strings.Contains(said, "warning") {
			t.Errorf("%s: %d gaps, %d misplaced, moments %v, and fit said %s", method, gaps, misplaced, moments, said)
		}
		got := succeed(t, "impute", model, writeFile(t, "gaps.csv", "employed,salary,age\nno,,30\nyes,,30\n"))
		if filled := csvRecords(t, got.stdout); filled[1][1] != "" || len(filled[2][1]) != 5 || !strings.Contains(got.stderr, "1 of 2 stay missing") {
			t.Errorf("%s: imputed %v", method, got)
		}
		if table := succeed(t, "marginal", model, "salary", "--given", "employed=no").stdout; !strings.Contains(table, "\n,,0.9") {
			t.Errorf("%s: the salaries of the unemployed are %s", method, table)
		}
	}
	if _, said := fitCase(t, "structural_na.csv", "--model-missing", "--method", "ttrs"); !strings.Contains(said, "--model-missing has no effect") {
		t.Errorf("of a sketch, fit said %s", said)
	}
}
