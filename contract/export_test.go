package contract

// ScratchBytes returns the memory that the plan keeps for scaled runs and gradients.
func (p *Plan[T]) ScratchBytes() (bytes int64) {
	for _, scratch := range p.scratches {
		bytes += int64(len(scratch)) * int64(elementBytes[T]())
	}
	return bytes
}
