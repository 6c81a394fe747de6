package memory

// Resized returns a slice of that length, in the same storage if it fits. Its
// contents are arbitrary.
func Resized[T any](buffer []T, length int) []T {
	if cap(buffer) < length {
		return make([]T, length)
	}
	return buffer[:length]
}
