package npy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/tensor"
)

// parser reads the Python dictionary of a header. After its first error it
// accepts nothing more, so callers check once, at the end.
type parser struct {
	rest string
	err  error
}

func parseHeader(text string, elementType func(*parser, *Header)) (Header, error) {
	var header Header
	p := &parser{rest: text}
	missing := []string{"descr", "fortran_order", "shape"}
	p.expect("{")
	p.list("}", func() {
		key := p.quoted()
		p.expect(":")
		position := slices.Index(missing, key)
		if position < 0 {
			p.fail(fmt.Errorf("%w: the header has an unknown or repeated key %.40q", ErrFormat, key))
			return
		}
		missing = slices.Delete(missing, position, position+1)
		switch key {
		case "descr":
			elementType(p, &header)
		case "fortran_order":
			if header.FortranOrder = p.accept("True"); !header.FortranOrder && !p.accept("False") {
				p.want("True or False")
			}
		case "shape":
			p.expect("(")
			p.list(")", func() { header.Shape = append(header.Shape, p.size()) })
		}
	})
	if p.skipSpace(); p.rest != "" {
		p.want("its end")
	}
	if len(missing) > 0 {
		p.fail(fmt.Errorf("%w: the header has no key %q", ErrFormat, missing[0]))
	}
	return header, p.err
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *parser) want(what string) {
	p.fail(fmt.Errorf("%w: the header has %.20q in place of %s", ErrFormat, strings.TrimSpace(p.rest), what))
}

func (p *parser) skipSpace() { p.rest = strings.TrimLeft(p.rest, " \t\r\n") }

func (p *parser) accept(token string) (found bool) {
	if p.err == nil {
		p.skipSpace()
		p.rest, found = strings.CutPrefix(p.rest, token)
	}
	return found
}

func (p *parser) expect(token string) {
	if !p.accept(token) {
		p.want(strconv.Quote(token))
	}
}

// list calls item for each of the comma-separated items before closer.
func (p *parser) list(closer string, item func()) {
	for p.err == nil && !p.accept(closer) {
		if item(); !p.accept(",") {
			p.expect(closer)
			return
		}
	}
}

func (p *parser) quoted() string {
	for _, quote := range []string{"'", `"`} {
		if !p.accept(quote) {
			continue
		}
		if text, rest, closed := strings.Cut(p.rest, quote); closed {
			p.rest = rest
			return text
		}
	}
	p.want("a string")
	return ""
}

func (p *parser) size() int {
	p.skipSpace()
	rest := strings.TrimLeft(p.rest, "0123456789")
	digits := p.rest[:len(p.rest)-len(rest)]
	if digits == "" {
		p.want("a size")
	}
	size, err := strconv.Atoi(digits)
	if err != nil {
		p.fail(fmt.Errorf("%w: the header's size %.30s is more than an int can count", tensor.ErrTooLarge, digits))
	}
	p.rest = strings.TrimPrefix(rest, "L") // as Python 2 wrote long integers
	return size
}

func (p *parser) numberType(header *Header) {
	if p.accept("[") {
		p.fail(fmt.Errorf("%w: the array holds records; save its fields as a plain array of numbers", ErrUnsupported))
	}
	description := p.quoted()
	code, bigEndian := cutByteOrder(description)
	if code == "?" {
		code = "b1"
	}
	if strings.HasPrefix(code, "O") {
		p.fail(fmt.Errorf("%w: the array holds pickled Python objects; save it as numbers", ErrUnsupported))
	}
	if code != "" {
		header.Kind = Kind(code[0])
		header.ItemSize, _ = strconv.Atoi(code[1:]) // no kind has the size that an error gives
		header.BigEndian = bigEndian && header.ItemSize > 1
	}
	if !slices.Contains(kinds[header.Kind].itemSizes, header.ItemSize) {
		p.fail(fmt.Errorf("%w: element type %.20q; booleans, integers, floats up to 64 bits and complex numbers up to 128 can be read",
			ErrUnsupported, description))
	}
}

func (p *parser) stringType(header *Header) {
	description := p.quoted()
	code, bigEndian := cutByteOrder(description)
	if code != "" {
		length, err := strconv.ParseUint(code[1:], 10, 28) // so that its bytes fit any int
		*header = Header{Shape: header.Shape, Kind: Kind(code[0]), ItemSize: int(length), BigEndian: bigEndian}
		if header.Kind == unicodeString {
			header.ItemSize *= 4
		}
		if err == nil && (header.Kind == byteString || header.Kind == unicodeString) {
			return
		}
	}
	p.fail(fmt.Errorf("%w: element type %.20q where a text belongs; save a string, such as json.dumps gives", ErrUnsupported, description))
}

// cutByteOrder splits a description such as "<f8".
func cutByteOrder(description string) (code string, bigEndian bool) {
	if description == "" || !strings.ContainsRune("<>|=", rune(description[0])) {
		return description, nativeBigEndian
	}
	return description[1:], description[0] == '>' || description[0] != '<' && nativeBigEndian
}
