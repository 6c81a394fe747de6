package kernel

// Loop is one label of a contraction: its size and its stride in the operands A
// and B and in the result C, 0 where it is absent. A loop with C == 0 is summed.
type Loop struct{ Size, A, B, C int }

// Contraction is a plan for c = Σ a b over a nest of loops.
type Contraction[T Scalar] struct{ kept, summed []Loop }

// NewContraction plans the contraction. It does not keep loops.
func NewContraction[T Scalar](loops []Loop) *Contraction[T] {
	plan := &Contraction[T]{}
	for _, loop := range loops {
		if loop.C == 0 {
			plan.summed = append(plan.summed, loop)
		} else {
			plan.kept = append(plan.kept, loop)
		}
	}
	return plan
}

// Run overwrites c with the contraction of a and b.
func (p *Contraction[T]) Run(c, a, b []T) {
	if len(c) > 0 {
		p.fill(c, a, b, p.kept, Loop{})
	}
}

func (p *Contraction[T]) fill(c, a, b []T, loops []Loop, at Loop) {
	if len(loops) == 0 {
		c[at.C] = sumProducts(a, b, p.summed, at.A, at.B)
		return
	}
	for i := range loops[0].Size {
		p.fill(c, a, b, loops[1:], Loop{0, at.A + i*loops[0].A, at.B + i*loops[0].B, at.C + i*loops[0].C})
	}
}

func sumProducts[T Scalar](a, b []T, loops []Loop, atA, atB int) (sum T) {
	if len(loops) == 0 {
		return a[atA] * b[atB]
	}
	for i := range loops[0].Size {
		sum += sumProducts(a, b, loops[1:], atA+i*loops[0].A, atB+i*loops[0].B)
	}
	return sum
}
