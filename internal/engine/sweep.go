package engine

// A Sweep is the [Cache] of a chain of sites, with messages found by bond. Bond k
// lies before site k, so that a chain of d sites has the bonds 0 to d.
type Sweep[M any] struct {
	cache *Cache[M]
	sites int
}

// NewSweep returns a sweep that holds nothing yet. Both outer bonds have the
// message end. forward carries a message across a site to the bond after it, and
// backward to the bond before it; one that is never needed may be nil.
func NewSweep[M any](sites int, end M, forward, backward func(site int, message M) M) Sweep[M] {
	// Site k is node k+1, between two nodes that stand for the ends.
	return Sweep[M]{sites: sites, cache: NewCache(Path(sites+2), func(edge Edge, incoming []M) M {
		switch {
		case edge.To == Outside:
			return incoming[0]
		case len(incoming) == 0:
			return end
		case edge.To > edge.From:
			return forward(edge.From-1, incoming[0])
		}
		return backward(edge.From-1, incoming[0])
	})}
}

// Before returns the message that sums up the sites before a bond.
func (s Sweep[M]) Before(bond int) M { return s.cache.Message(bond, bond+1) }

// After returns the message that sums up the sites after a bond.
func (s Sweep[M]) After(bond int) M { return s.cache.Message(bond+1, bond) }

// Forward returns Before of the last bond, and keeps no message on the way.
func (s Sweep[M]) Forward() M { return s.cache.Collect(s.sites + 1) }

// Backward returns After of bond 0, and keeps no message on the way.
func (s Sweep[M]) Backward() M { return s.cache.Collect(0) }
