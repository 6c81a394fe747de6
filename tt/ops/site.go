package ops

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// A Site describes one site of a chain.
type Site struct {
	// Size is the number of levels.
	Size int
	// Odd lists the levels that hold an odd number of fermions, if any do.
	Odd []int
}

// Repeat returns a chain of count such sites. Join unlike chains with
// [slices.Concat].
func (s Site) Repeat(count int) []Site { return slices.Repeat([]Site{s}, max(count, 0)) }

// Sites returns a chain of sites of these sizes that hold no fermions.
func Sites(sizes ...int) []Site {
	sites := make([]Site, len(sizes))
	for k, size := range sizes {
		sites[k].Size = size
	}
	return sites
}

// Parity returns the diagonal matrix that is -1 on the odd levels and 1 on the others.
func (s Site) Parity() *Matrix {
	for _, level := range s.Odd {
		if level < 0 || level >= s.Size {
			return &Matrix{err: fmt.Errorf("%w: odd level %d of a site with levels 0 to %d", tensor.ErrShape, level, s.Size-1)}
		}
	}
	return band(s.Size, 0, func(level int) float64 {
		if slices.Contains(s.Odd, level) {
			return -1
		}
		return 1
	})
}

// isFermionFactor reports whether a matrix changes the parity of the site. It is
// an error if the matrix does not fit the site, or changes the parity only in part.
func (s Site) isFermionFactor(m *Matrix) (bool, error) {
	if err := m.check(); err != nil {
		return false, err
	}
	if m.size != s.Size {
		return false, fmt.Errorf("%w: a matrix of %d rows on a site of %d levels", tensor.ErrShape, m.size, s.Size)
	}
	var keeps, changes, offDiagonal bool
	for at, entry := range m.entries {
		if row, column := at/m.size, at%m.size; entry != 0 {
			same := slices.Contains(s.Odd, row) == slices.Contains(s.Odd, column)
			keeps, changes, offDiagonal = keeps || same, changes || !same, offDiagonal || row != column
		}
	}
	switch {
	case m.fermionic && offDiagonal && len(s.Odd) == 0:
		return false, fmt.Errorf("%w: a fermion's matrix on a site that has no odd levels", ErrParity)
	case keeps && changes:
		return false, fmt.Errorf("%w: one part of the matrix changes the parity and another keeps it; give each a term of its own", ErrParity)
	}
	return changes, nil
}

// SpinSite is a spin and its matrices. Level 0 has the greatest Z.
type SpinSite struct {
	Site
	// X, Y and Z are the components: for spin 1/2, half the Pauli matrices.
	X, Y, Z *Matrix
	// Plus is X + iY, which raises Z by 1, and Minus is its adjoint.
	Plus, Minus *Matrix
}

// Spin returns the spin s that has 2s+1 levels: Spin(2) is spin 1/2.
func Spin(levels int) SpinSite {
	plus := band(levels, 1, func(i int) float64 { return math.Sqrt(float64((i + 1) * (levels - 1 - i))) })
	minus := plus.Adjoint()
	return SpinSite{
		Site: Site{Size: levels}, Plus: plus, Minus: minus,
		X: plus.Add(minus).Scale(0.5),
		Y: plus.Add(minus.Scale(-1)).Scale(-0.5i),
		Z: band(levels, 0, func(i int) float64 { return float64(levels-1)/2 - float64(i) }),
	}
}

// Pauli returns a qubit: spin 1/2 with the Pauli matrices as X, Y and Z. Plus is
// |0⟩⟨1|, as it is for the spin.
func Pauli() SpinSite {
	s := Spin(2)
	s.X, s.Y, s.Z = s.X.Scale(2), s.Y.Scale(2), s.Z.Scale(2)
	return s
}

// A Mode holds the matrices of one kind of particle on a site.
type Mode struct {
	// Create adds a particle, and Annihilate is its adjoint.
	Create, Annihilate *Matrix
	// Number counts the particles.
	Number *Matrix
}

// ModeSite is a site for one kind of particle. Level n holds n of them.
type ModeSite struct {
	Site
	Mode
}

// Boson returns a site for up to levels-1 bosons.
func Boson(levels int) ModeSite {
	annihilate := band(levels, 1, func(n int) float64 { return math.Sqrt(float64(n + 1)) })
	number := band(levels, 0, func(n int) float64 { return float64(n) })
	return ModeSite{Site{Size: levels}, Mode{annihilate.Adjoint(), annihilate, number}}
}

// Fermion returns a site for one spinless fermion.
func Fermion() ModeSite {
	return ModeSite{Site{2, []int{1}}, fermionMode(band(2, 1, func(int) float64 { return 1 }))}
}

func fermionMode(annihilate *Matrix) Mode {
	annihilate.fermionic = true
	create := annihilate.Adjoint()
	return Mode{create, annihilate, create.Times(annihilate)}
}

// ElectronSite is an orbital for fermions of spin 1/2. Its levels are empty, up,
// down, and both: Up.Create applied to down.
type ElectronSite struct {
	Site
	// Up and Down hold the matrices of the electron of each spin.
	Up, Down Mode
	// Number counts the electrons of both spins.
	Number *Matrix
	// Z is half of Up.Number minus Down.Number. Plus turns down into up, and
	// Minus is its adjoint.
	Z, Plus, Minus *Matrix
}

// Electron returns an orbital, as in the Hubbard model.
func Electron() ElectronSite {
	up := fermionMode(band(4, 1, func(level int) float64 { return float64(1 - level%2) }))
	down := fermionMode(band(4, 2, func(level int) float64 { return float64(1 - 2*level) }))
	plus := up.Create.Times(down.Annihilate)
	return ElectronSite{
		Site: Site{4, []int{1, 2}}, Up: up, Down: down, Number: up.Number.Add(down.Number),
		Z: up.Number.Add(down.Number.Scale(-1)).Scale(0.5), Plus: plus, Minus: plus.Adjoint(),
	}
}
