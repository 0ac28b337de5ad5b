package labtest

import (
	"testing"

	"xdpquant/internal/lab"
)

// Namespace returns a fresh network namespace that lasts as long as the test.
// It calls RequireRoot.
func Namespace(t testing.TB) *lab.Namespace {
	t.Helper()
	RequireRoot(t)
	ns, err := lab.NewNamespace()
	if err != nil {
		t.Fatal(err)
	}
	closeWith(t, ns.Close)
	return ns
}

func closeWith(t testing.TB, closer func() error) {
	t.Cleanup(func() {
		if err := closer(); err != nil {
			t.Error(err)
		}
	})
}

// Lab returns a fresh lab, with a fixed seed, that lasts as long as the test.
// It calls RequireRoot.
func Lab(t testing.TB) *lab.Lab {
	t.Helper()
	RequireRoot(t)
	network, err := lab.New(1)
	if err != nil {
		t.Fatal(err)
	}
	closeWith(t, network.Close)
	return network
}
