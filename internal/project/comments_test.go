package project

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"slices"
	"strings"
	"testing"
)

// uncommented lists the exported names of a file that have no comment of their own,
// with the fields and methods of its exported types.
func uncommented(source string) (names []string) {
	report := func(prefix string, declared []*ast.Ident, comments ...*ast.CommentGroup) {
		for _, name := range declared {
			if name.IsExported() && !slices.ContainsFunc(comments, func(c *ast.CommentGroup) bool { return c.Text() != "" }) {
				names = append(names, prefix+name.Name)
			}
		}
	}
	for _, declaration := range must(parser.ParseFile(token.NewFileSet(), "", source, parser.ParseComments)).Decls {
		switch d := declaration.(type) {
		case *ast.FuncDecl:
			if d.Recv == nil {
				report("", []*ast.Ident{d.Name}, d.Doc)
			} else if receiver := typeName(d.Recv); ast.IsExported(receiver) {
				report(receiver+".", []*ast.Ident{d.Name}, d.Doc)
			}
		case *ast.GenDecl:
			heading := d.Doc
			if len(d.Specs) > 1 {
				heading = nil // that of a group describes no single name
			}
			for _, spec := range d.Specs {
				switch s := spec.(type) {
				case *ast.ValueSpec:
					report("", s.Names, s.Doc, s.Comment, heading)
				case *ast.TypeSpec:
					report("", []*ast.Ident{s.Name}, s.Doc, heading)
					for _, member := range publicMembers(s) {
						report(s.Name.Name+".", member.Names, member.Doc, member.Comment)
					}
				}
			}
		}
	}
	return names
}

// typeName returns the name of a receiver's type, without its star and parameters.
func typeName(receiver *ast.FieldList) string {
	for node := range ast.Preorder(receiver.List[0].Type) {
		if name, ok := node.(*ast.Ident); ok {
			return name.Name
		}
	}
	return ""
}

// publicMembers returns the fields or the methods that an exported type declares.
func publicMembers(spec *ast.TypeSpec) []*ast.Field {
	if !spec.Name.IsExported() {
		return nil
	}
	switch t := spec.Type.(type) {
	case *ast.StructType:
		return t.Fields.List
	case *ast.InterfaceType:
		return t.Methods.List
	}
	return nil
}

func TestExportedNamesHaveComments(t *testing.T) {
	for _, name := range append(filesEnding(t, ".go"), must(fs.Glob(repository, "sketching/beam/*.go"))...) {
		if strings.HasSuffix(name, "_test.go") || strings.Contains("/"+name, "/internal/") || within(name, "cmd", "docs") {
			continue
		}
		if names := uncommented(read(name)); names != nil {
			t.Errorf("%s has no comment on %s", name, strings.Join(names, ", "))
		}
	}
}

func TestCommentRuleRefuses(t *testing.T) {
	got := uncommented(`package p
		func F() {}
		// A heading.
		const (
			A = 1
			B = 2 // has one
		)
		// S has one.
		type S[T any] struct {
			// X has one.
			X int
			Y, z int
		}
		func (*S[T]) M() {}
		type I interface{ N() }
		type hidden struct{ W int }
		func (hidden) M() {}`)
	if want := []string{"F", "A", "S.Y", "S.M", "I", "I.N"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
