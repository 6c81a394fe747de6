package main

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
)

// spendingTable has a temperature from 10 to 30, and an amount that is zero in half the rows.
func spendingTable(t *testing.T) string {
	text := "day,heat,amount\n"
	for row := range 200 {
		text += fmt.Sprintf("%c,%v,%.2f\n", 'a'+row%3, 20+10*math.Sin(float64(row)), float64(row%2)*(1+float64(row*row%997)/7))
	}
	return writeFile(t, "spending.csv", text)
}

func TestDomainsByNameAndWithOpenEnds(t *testing.T) {
	data, model := spendingTable(t), inTempDir(t, "model.npz")
	for _, method := range []string{"independent", "ttrs"} {
		succeed(t, "fit", data, "--method", method, "--domain", "heat=5:", "--domain=-1:500", "-o", model)
		vars := loadDensity(t, model).Variables()
		if low, high := vars[1].Basis.Domain(); low != 5 || high < 29.99 || high > 40 {
			t.Errorf("%s: heat is on [%v, %v]", method, low, high)
		}
		if low, high := vars[2].Basis.Domain(); low != -1 || high != 500 {
			t.Errorf("%s: amount is on [%v, %v]", method, low, high)
		}
		fail(t, 1, "row 1, column 2 (heat)", "fit", data, "--method", method, "--domain", "heat=:15", "-o", model)
	}
	for want, domain := range map[string]string{`named "cold"`: "cold=0:", "categorical": "day=0:1", "A below B": "heat=:", "finite": "heat=0:x"} {
		fail(t, 2, want, "fit", data, "--domain", domain, "-o", model)
	}
}

func fileVersion(t *testing.T, path string) int {
	archive, err := zip.OpenReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	var meta struct{ Version int }
	if member, err := archive.Open("meta.json"); err != nil || json.NewDecoder(member).Decode(&meta) != nil {
		t.Fatalf("%s has no version", path)
	}
	return meta.Version
}

func TestPointMassesFromFitToShards(t *testing.T) {
	data, model, part, solved := spendingTable(t), inTempDir(t, "model.npz"), inTempDir(t, "part.npz"), inTempDir(t, "solved.npz")
	if succeed(t, "fit", data, "--method", "independent", "--ignore", "amount", "-o", model); fileVersion(t, model) != 1 {
		t.Error("a model with no step and no point mass is not of version 1")
	}
	for _, method := range []string{"chain", "classes"} {
		succeed(t, "fit", data, "--method", method, "-o", model)
		succeed(t, "sketch", data, "--like", model, "-o", part)
		succeed(t, "solve", part, "-o", solved)
		zero, err := loadDensity(t, solved).Probability(sampling.Equals("amount", 0))
		if err != nil || math.Abs(zero-0.5) > 0.03 || fileVersion(t, model)+fileVersion(t, part)+fileVersion(t, solved) != 6 {
			t.Errorf("%s: zero has the probability %v (error %v), or a file is not of version 2", method, zero, err)
		}
	}
	if got := succeed(t, "info", model).stdout; !strings.Contains(got, "in steps of 0.01, with point masses at 0") {
		t.Errorf("info prints %q", got)
	}
	records := csvRecords(t, succeed(t, "marginal", model, "amount", "--points", "2").stdout)
	if len(records) != 4 || records[0][2] != "point_mass" || records[1][2] != "" || !strings.HasPrefix(strings.Join(records[3], ","), "0,,0.4") {
		t.Errorf("the marginal is %q", records)
	}
	picture := inTempDir(t, "amount.svg")
	succeed(t, "marginal", model, "heat", "amount", "--plot", picture)
	succeed(t, "marginal", model, "amount", "--plot", picture)
	if drawn, _ := os.ReadFile(picture); !strings.Contains(string(drawn), "%</text>") {
		t.Error("the point mass has no label")
	}
}

func TestADomainOfDates(t *testing.T) {
	data, model := writeFile(t, "days.csv", "day\n2024-01-05\n2024-01-20\n2024-02-11\n"), inTempDir(t, "model.npz")
	fit := []string{"fit", data, "--continuous", "day", "--method", "independent", "-o", model, "--domain"}
	// 1 January 2024 is day 19,723, and a month includes its last day.
	succeed(t, append(fit, "day=2024-01-01:2024-02")...)
	if low, high := loadDensity(t, model).Variables()[0].Basis.Domain(); low != 19723 || high != 19782 {
		t.Errorf("the interval is [%v, %v]", low, high)
	}
	fail(t, 2, "in rising order", append(fit, "day=2024-03-01:2024-01-01")...)
	fail(t, 2, "with dates or times such as", append(fit, "day=2023:")...)
	fail(t, 1, "2024-01-05 is outside the interval [2024-01-10, +Inf]", append(fit, "day=2024-01-10:")...)
}

func TestAColumnThatIsLargelyMissing(t *testing.T) {
	data, model := writeFile(t, "gaps.csv", "a,b\nx,1.5\nNA,2.25\nNA,NA\ny,0.75\n"), inTempDir(t, "model.npz")
	fit := []string{"fit", data, "--method", "chain", "-o", model}
	if said := succeed(t, fit...).stderr; !strings.Contains(said, `"a" is missing in 50% of the rows, but draws will have no gaps; --model-missing`) {
		t.Errorf("a plain fit said %s", said)
	}
	if said := succeed(t, append(fit, "--model-missing")...).stderr; strings.Contains(said, "no gaps") {
		t.Errorf("with the flag, fit said %s", said)
	}
	fail(t, 1, "b is surely missing", "marginal", model, "b", "--given", "b=NA", "--plot", "-")
	fail(t, 1, "the model's interval is [0, ", "sketch", writeFile(t, "low.csv", "a,b\nx,-7\n"), "--like", model, "-o", inTempDir(t, "part.npz"))
}
