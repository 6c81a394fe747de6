package main

import (
	"slices"
	"strings"
	"testing"
)

func TestMomentsOfNumericVariables(t *testing.T) {
	model := petsModel(t)
	all := queryJSON[momentsReport](t, "moments", model)
	if !slices.Equal(all.Variables, []string{"mass", "toys"}) {
		t.Fatalf("got %+v", all)
	}
	requireClose(t, "mean mass", all.Mean[0], 0.25/3+0.5)
	requireClose(t, "mean toys", all.Mean[1], 0.25*1.5+0.75*8)
	requireClose(t, "covariance", all.Covariance[1][0], 0.25*0.75*6.5/3)

	cats := queryJSON[momentsReport](t, "moments", model, "--given", "toys=1")
	if !slices.Equal(cats.Variables, []string{"mass"}) {
		t.Fatalf("got %+v", cats)
	}
	requireClose(t, "variance", cats.Covariance[0][0], 1.0/18)
	if text := succeed(t, "moments", model).stdout; !strings.Contains(text, "toys      6.375") {
		t.Errorf("got %q", text)
	}
	none := succeed(t, "moments", model, "--given", "toys=1", "--given", "mass=0.25:0.5", "--json")
	if none.stdout != `{"variables":[],"mean":[],"covariance":[]}`+"\n" || !strings.Contains(none.stderr, "no numeric variable") {
		t.Errorf("with everything given: %+v", none)
	}
}
