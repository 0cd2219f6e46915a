package layout_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
)

// publicFiles parses the files that one of go list's fields names, for each package that users can import.
func publicFiles(t *testing.T, field string) map[string][]*ast.File {
	_, private := place("internal")
	parsed := map[string][]*ast.File{}
	for path, names := range list(t, field) {
		if _, layer := place(path); layer >= private || strings.Contains(path, "/internal/") {
			continue
		}
		parsed[path] = nil
		for _, name := range names {
			file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(testkit.Root(t), path, name), nil, parser.ParseComments)
			if err != nil {
				t.Fatal(err)
			}
			parsed[path] = append(parsed[path], file)
		}
	}
	return parsed
}

// The exported fields and methods of an embedded type are part of the API, although go doc may not show them.
func TestNoExportedStructEmbedsAnUnexportedType(t *testing.T) {
	for path, files := range publicFiles(t, "GoFiles") {
		for _, file := range files {
			for node := range ast.Preorder(file) {
				if spec, ok := node.(*ast.TypeSpec); ok && spec.Name.IsExported() && embedsUnexported(spec.Type) {
					t.Errorf("%s.%s embeds an unexported type: give the field a name", path, spec.Name)
				}
			}
		}
	}
}

func embedsUnexported(definition ast.Expr) bool {
	structure, ok := definition.(*ast.StructType)
	return ok && slices.ContainsFunc(structure.Fields.List, func(field *ast.Field) bool {
		embedded := field.Type
		if pointer, ok := embedded.(*ast.StarExpr); ok {
			embedded = pointer.X
		}
		name, local := embedded.(*ast.Ident)
		return field.Names == nil && local && !name.IsExported()
	})
}
