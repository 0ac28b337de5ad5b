// Package xdpquant holds the directives that compile bpf/ for internal/loader.
// The output is committed, so only a change to the C needs clang. The compiler
// is pinned, as CI rejects objects that differ from its own. -Wpadded keeps
// bytes that no initialiser sets out of structs: older verifiers refuse to pass them.
package xdpquant

//go:generate -command bpf2go go tool bpf2go -cc clang-14 -strip llvm-strip-14 -target bpfel -tags linux -go-package loader -output-dir internal/loader -no-global-types -cflags "-mcpu=v3 -Ibpf -Wall -Wextra -Wpadded -Werror -I/usr/include/x86_64-linux-gnu -I/usr/include/aarch64-linux-gnu"
//go:generate bpf2go -type settings -type counters -type exits -type exit -type event bpf bpf/xdpquant.c
//go:generate bpf2go -type lane -output-suffix _test driver bpf/bench/driver.c
