package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode/utf8"
)

// The kinds of element that only [Text] reads.
const (
	byteString    Kind = 'S'
	unicodeString Kind = 'U' // four bytes to a character
)

// Text returns the text that a member of an archive holds. That is content itself,
// unless it is a .npy file: numpy.savez wraps bytes and strings in an array of one
// element, and Text unwraps them, strings as UTF-8. Any other array is an error.
func Text(content []byte) ([]byte, error) {
	if !bytes.HasPrefix(content, []byte(magic)) {
		return content, nil
	}
	file := bytes.NewReader(content)
	header, err := readHeader(file, (*parser).stringType)
	if err != nil {
		return nil, err
	}
	if header.elements() != 1 {
		return nil, fmt.Errorf("%w: the array has the shape %v, and a text is one string", ErrFormat, header.Shape)
	}
	if err := header.checkHeld(int64(file.Len())); err != nil {
		return nil, err
	}
	text := content[len(content)-file.Len():][:header.ItemSize]
	if header.Kind == unicodeString {
		var order binary.ByteOrder = binary.LittleEndian
		if header.BigEndian {
			order = binary.BigEndian
		}
		wide := text
		for text = nil; len(wide) > 0; wide = wide[4:] {
			character := rune(order.Uint32(wide))
			if !utf8.ValidRune(character) {
				return nil, fmt.Errorf("%w: the string holds %#x, which is not a character", ErrFormat, order.Uint32(wide))
			}
			text = utf8.AppendRune(text, character)
		}
	}
	return bytes.TrimRight(text, "\x00"), nil // NumPy pads strings with zeros
}
