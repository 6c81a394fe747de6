package table

import (
	"bytes"
	"fmt"
	"os"
	"slices"
)

// spoolMemory is how many bytes a spool holds before it moves to a file.
const spoolMemory = 4 << 20

// A spool is written once, from start to end, and then read at will.
type spool struct {
	held     []byte
	file     *os.File
	unlinked bool
	size     int64
}

func (s *spool) Write(data []byte) (int, error) {
	s.size += int64(len(data))
	if s.size <= spoolMemory {
		if s.size > spoolMemory/64 {
			s.held = slices.Grow(s.held, spoolMemory-len(s.held)) // once, and not by steps
		}
		s.held = append(s.held, data...)
		return len(data), nil
	}
	if err := s.writeFile(data); err != nil {
		return 0, fmt.Errorf("keeping the rows in a temporary file (TMPDIR sets its folder): %w", err)
	}
	return len(data), nil
}

func (s *spool) writeFile(data []byte) (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "tensorail-*"); err != nil {
			return err
		}
		// Where an open file can lose its name, not even a crash leaves it behind.
		s.unlinked = os.Remove(s.file.Name()) == nil
		if _, err := s.file.Write(s.held); err != nil {
			return err
		}
		s.held = nil
	}
	_, err = s.file.Write(data)
	return err
}

func (s *spool) ReadAt(data []byte, offset int64) (int, error) {
	if s.file != nil {
		return s.file.ReadAt(data, offset)
	}
	return bytes.NewReader(s.held).ReadAt(data, offset)
}

func (s *spool) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if err == nil && !s.unlinked {
		err = os.Remove(s.file.Name())
	}
	return err
}
