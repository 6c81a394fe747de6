package contract

import (
	"math"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A boundary is the part of a network that a sweep has passed: 2^exponent times a
// tensor train with a site for each open label. All sites but the centre are
// isometries toward it, so a truncation there is the best for the whole train.
type boundary[T tensor.Scalar] struct {
	truncation tensor.Truncation
	sites      []*tensor.Dense[T]
	centre     int
	scalar     *tensor.Dense[T] // the value while no label is open, or nil
	exponent   int

	bonds     int // named so far
	rank      int
	discarded float64
}

// tensors returns a range of sites, and the scalar if there is one.
func (b *boundary[T]) tensors(from, to int) (list []tensor.Tensor[T]) {
	for _, site := range b.sites[from:to] {
		list = append(list, site)
	}
	if b.scalar != nil {
		list = append(list, b.scalar)
	}
	return list
}

// bondBefore returns the label between a site and the one before it, if both exist.
func (b *boundary[T]) bondBefore(site int) []string {
	if site == 0 || site == len(b.sites) {
		return nil
	}
	before := b.sites[site-1].Labels()
	return slices.DeleteFunc(b.sites[site].Labels(), func(label string) bool { return !slices.Contains(before, label) })
}

// apply makes a move with the entering tensor, which may be nil, and leaves the
// centre as near to a given site as the new ones reach.
func (b *boundary[T]) apply(move pathsearch.Move, entering *tensor.Dense[T], toward int) error {
	if err := b.centreWithin(move.From, move.To); err != nil {
		return err
	}
	factors, labels := b.tensors(move.From, move.To), numerals(move.Labels)
	if entering != nil {
		factors = append(factors, entering)
	}
	left, right := b.bondBefore(move.From), b.bondBefore(move.To)
	product, err := Onto(slices.Concat(left, labels, right), factors...)
	if err != nil {
		return err
	}
	b.exponent += scale.Normalise(product.Data())
	if len(labels) == 0 {
		b.sites, b.scalar = nil, product
		return nil
	}
	sites, centre := make([]*tensor.Dense[T], len(labels)), max(0, min(toward-move.From, len(labels)-1))
	for k := range centre {
		if sites[k], product, left, err = b.split(product, append(left, labels[k]), b.truncation); err != nil {
			return err
		}
	}
	for k := len(labels) - 1; k > centre; k-- {
		if sites[k], product, right, err = b.split(product, append([]string{labels[k]}, right...), b.truncation); err != nil {
			return err
		}
	}
	sites[centre] = product
	b.sites, b.centre, b.scalar = slices.Replace(b.sites, move.From, move.To, sites...), move.From+centre, nil
	return nil
}

// centreWithin moves the centre into a range of sites.
func (b *boundary[T]) centreWithin(from, to int) error {
	for len(b.sites) > 0 && (b.centre < from || b.centre >= to) {
		next := b.centre + 1
		if b.centre >= to {
			next = b.centre - 1
		}
		site, bond := b.sites[b.centre], b.bondBefore(max(b.centre, next))
		own := slices.DeleteFunc(site.Labels(), func(label string) bool { return label == bond[0] })
		isometry, rest, _, err := b.split(site, own, tensor.Truncation{})
		if err == nil {
			b.sites[next], err = Product[T](rest, b.sites[next])
		}
		if err != nil {
			return err
		}
		b.sites[b.centre], b.centre = isometry, next
	}
	return nil
}

// split factors a tensor into an isometry on some of its labels and the rest, and
// returns the label of the bond between them.
func (b *boundary[T]) split(whole *tensor.Dense[T], labels []string, truncation tensor.Truncation) (isometry, rest *tensor.Dense[T], bond []string, err error) {
	b.bonds++
	name, rows := "b"+strconv.Itoa(b.bonds), 1
	for _, axis := range whole.Axes() {
		if slices.Contains(labels, axis.Label) {
			rows *= axis.Size
		}
	}
	if truncation.Tol == 0 && (truncation.MaxRank == 0 || min(rows, whole.Len()/rows) <= truncation.MaxRank) {
		exact, err := tensor.QR(whole, labels)
		if err == nil {
			exact, err = exact.RenameBond(name)
		}
		if err != nil {
			return nil, nil, nil, err
		}
		b.rank = max(b.rank, exact.R.Axis(0).Size)
		return exact.Q, exact.R, []string{name}, nil
	}
	cut, err := tensor.SVD(whole, labels, truncation)
	if err == nil {
		cut, err = cut.RenameBond(name)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	b.rank, b.discarded = max(b.rank, len(cut.S)), math.Hypot(b.discarded, cut.Discarded)
	rest, err = cut.V.Mul(cut.Weights())
	return cut.U, rest, []string{name}, err
}
