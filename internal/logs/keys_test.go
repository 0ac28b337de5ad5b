package logs

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
)

func TestFoldIDs(t *testing.T) {
	for path, want := range map[string]string{
		"/user/17/cart/4": "/user/{id}/cart/{id}",
		"/o/550e8400-e29b-41d4-a716-446655440000/x": "/o/{id}/x",
		"/blob/9fceb02d0ae598e95dc970b74767f193":    "/blob/{id}",
		"/job/01ARZ3NDEKTSV4RRFFQ69G5FAV":           "/job/{id}",
		"GET /img/123.png":                          "GET /img/{id}.png",
		"http://192.0.2.1/7":                        "http://192.0.2.1/{id}",
		"/api/v2/oauth2/1.1/deadbeef/sha256/":       "",
		"/blog/top-10-tips-for-2026":                "",
		"404":                                       "",
	} {
		if got := foldIDs(path); got != cmp.Or(want, path) {
			t.Errorf("%s became %s", path, got)
		}
	}
}

func TestNotesOnKeys(t *testing.T) {
	for pattern, want := range map[string]string{"/a?id=%d": "--query-strings drop", "/a/%d": "--fold-ids", "/page%d": ""} {
		var text strings.Builder
		for i := range 50 {
			fmt.Fprintf(&text, pattern+",5ms\n", i)
		}
		if got, err := readText(text.String(), Options{}); err != nil || !strings.Contains(got.notes, want) || want == "" && strings.Contains(got.notes, "--") {
			t.Errorf("%s: %s, %v", pattern, got.notes, err)
		}
	}
	for _, other := range []string{"Cart", "cart.", "ｃａｒｔ", "\x1b[1mcart\x1b[0m", "ca\u200brt"} {
		if got, err := readText("cart,1\n"+other+",2\n", Options{}); err != nil || !strings.Contains(got.notes, "look alike") {
			t.Errorf("%q: %s, %v", other, got.notes, err)
		}
	}
}
