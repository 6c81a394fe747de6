package pathsearch

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync"
)

const (
	tableSize = 1 << 10
	// gapShift turns a difference of two logarithms into an index of carry.
	gapShift = 6
)

// tables replace the logarithms and exponentials of the annealing loop.
type tables struct {
	carry [tableSize]int32 // log2(1 + 2^-gap)
	slack [tableSize]int32 // quantiles of the exponential distribution
}

var annealTables = sync.OnceValue(func() *tables {
	var made tables
	for k := range tableSize {
		made.carry[k] = int32(unit * logAdd(0, -float64(k<<gapShift)/unit))
		made.slack[k] = int32(-unit * math.Log((float64(k)+0.5)/tableSize))
	}
	return &made
})

// add is logAdd in fixed point.
func (t *tables) add(x, y int) int {
	high := max(x, y)
	return high + int(t.carry[min((high-min(x, y))>>gapShift, tableSize-1)&(tableSize-1)])
}

// sweep offers each merge one rotation: ((stay, leave), enter) becomes
// ((stay, enter), leave). Only those two merges change their cost, and the
// Metropolis rule is applied to the logarithm of their sum, so that cheap and
// costly parts of the tree cool together. The temperature is in bits.
func (t *tree) sweep(temperature float64, src *rand.PCG) {
	var (
		table    = annealTables()
		heat     = int64(temperature * unit)
		operands = int32(t.graph.Len())
		weights  = t.weights
	)
	for parent := operands; int(parent) < len(t.nodes); parent++ {
		top, random := &t.nodes[parent], src.Uint64()
		side := random & 1
		if top.children[side] < operands {
			side ^= 1
		}
		child, enter := top.children[side&1], top.children[side&1^1]
		if child < operands {
			continue
		}
		inner, slot := &t.nodes[child], random>>1&1
		leave := inner.children[slot]
		stayLegs, leaveLegs := t.legsOf(inner.children[slot^1]), t.legsOf(leave)
		enterLegs, topLegs := t.legsOf(enter), t.legsOf(parent)

		innerCost, topCost := weighRotation(weights, stayLegs, enterLegs, leaveLegs, topLegs)
		for word := len(weights); word < len(topLegs); word++ {
			joined := stayLegs[word] | enterLegs[word]
			innerCost += t.weigh(word, joined)
			topCost += t.weigh(word, joined&topLegs[word]|leaveLegs[word])
		}
		rise := table.add(innerCost, topCost) - table.add(inner.logCost, top.logCost)
		if t.ceiling > 0 {
			rise += t.oversize(t.legsOf(child), stayLegs, enterLegs, leaveLegs, topLegs)
		}
		if int64(rise)*unit > heat*int64(table.slack[random>>2%tableSize]) {
			continue
		}
		innerLegs := t.legsOf(child)
		for word := range innerLegs {
			innerLegs[word] = (stayLegs[word] | enterLegs[word]) & (leaveLegs[word] | topLegs[word])
		}
		inner.children[slot], inner.logCost = enter, innerCost
		top.children[side&1^1], top.logCost = leave, topCost
	}
}

// weighRotation returns what the uniform words add to the log costs of the two
// merges after a rotation.
func weighRotation(weights []int, stay, enter, leave, top []uint64) (innerCost, topCost int) {
	stay, enter, leave, top = stay[:len(weights)], enter[:len(weights)], leave[:len(weights)], top[:len(weights)]
	for word, weight := range weights {
		joined := stay[word] | enter[word]
		innerCost += weight * bits.OnesCount64(joined)
		topCost += weight * bits.OnesCount64(joined&top[word]|leave[word])
	}
	return innerCost, topCost
}

// oversize returns the change in the penalty on the size of the inner tensor.
func (t *tree) oversize(inner, stay, enter, leave, top []uint64) int {
	const bitsPerBitOfCost = 3
	before, after := 0, 0
	for word, legs := range inner {
		before += t.weigh(word, legs)
		after += t.weigh(word, (stay[word]|enter[word])&(leave[word]|top[word]))
	}
	return (max(after, t.ceiling) - max(before, t.ceiling)) / bitsPerBitOfCost
}
