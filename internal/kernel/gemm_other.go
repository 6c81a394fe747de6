//go:build (!amd64 && !arm64) || purego

package kernel

func supportedUnits() []vectorUnit { return []vectorUnit{unitPortable} }

func (t *tile[T]) multiply(rows []offsets) { t.multiplyPortable(rows) }

func spinRounds(rounds int) int { return spinPortable(rounds) }
