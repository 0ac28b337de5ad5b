// Package bpftest reads the constants of bpf/, so that a test can hold Go's to them without a compiler.
package bpftest

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

var (
	comment    = regexp.MustCompile(`//.*`)
	suffix     = regexp.MustCompile(`\b((?:0x)?[0-9a-f]+)U?(?:LL)?\b`)
	definition = regexp.MustCompile(`(?m)^#define (\w+) (.+)$`)
	enum       = regexp.MustCompile(`enum \w+ \{([^}]*)\}`)
)

// constants are the expressions of the macros and enumerators, by name.
type constants map[string]string

// WantEqual takes Go's values, by the C expression that each must equal.
func WantEqual(t *testing.T, values map[string]uint64) {
	t.Helper()
	all := read(t)
	for expression, want := range values {
		if got := all.evaluate(t, expression); got != want {
			t.Errorf("%s is %d in C, and %d in Go", expression, got, want)
		}
	}
}

func read(t *testing.T) constants {
	_, self, _, _ := runtime.Caller(0)
	root, all := filepath.Join(filepath.Dir(self), "..", "..", "bpf"), constants{}
	top, _ := filepath.Glob(filepath.Join(root, "*.h"))
	below, _ := filepath.Glob(filepath.Join(root, "*", "*.h"))
	if len(top) == 0 {
		t.Skip("needs the source in ", root)
	}
	for _, path := range append(top, below...) {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		all.add(comment.ReplaceAllString(string(source), ""))
	}
	return all
}

func (all constants) add(source string) {
	for _, found := range definition.FindAllStringSubmatch(source, -1) {
		all[found[1]] = found[2]
	}
	for _, found := range enum.FindAllStringSubmatch(source, -1) {
		next := "0"
		for enumerator := range strings.SplitSeq(found[1], ",") {
			name, value, isGiven := strings.Cut(enumerator, "=")
			if name = strings.TrimSpace(name); !isGiven {
				value = next
			}
			all[name], next = value, name+" + 1"
		}
	}
}

// evaluate reads C as Go, which agree where the parentheses are all written.
func (all constants) evaluate(t *testing.T, expression string) uint64 {
	tree, err := parser.ParseExpr(suffix.ReplaceAllString(expression, "$1"))
	if err != nil {
		t.Fatalf("%q: %v", expression, err)
	}
	return all.valueOf(t, tree)
}

func (all constants) valueOf(t *testing.T, node ast.Expr) uint64 {
	switch node := node.(type) {
	case *ast.BasicLit:
		if value, err := strconv.ParseUint(node.Value, 0, 64); err == nil {
			return value
		}
	case *ast.Ident:
		if expression, found := all[node.Name]; found {
			return all.evaluate(t, expression)
		}
	case *ast.ParenExpr:
		return all.valueOf(t, node.X)
	case *ast.BinaryExpr:
		x, y := all.valueOf(t, node.X), all.valueOf(t, node.Y)
		if value, known := map[token.Token]uint64{token.ADD: x + y, token.MUL: x * y, token.SHL: x << y, token.SHR: x >> y, token.QUO: x / max(y, 1)}[node.Op]; known {
			return value
		}
	}
	t.Fatalf("bpf/ has no constant such as %+v", node)
	return 0
}
