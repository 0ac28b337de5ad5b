// Package xdpquant holds the directive that compiles bpf/ for internal/loader.
// The output is committed, so only a change to the C needs clang. The compiler
// is pinned, as CI rejects objects that differ from its own.
package xdpquant

//go:generate go tool bpf2go -cc clang-14 -strip llvm-strip-14 -target bpfel -tags linux -go-package loader -output-dir internal/loader -no-global-types -type settings -type counters bpf bpf/xdpquant.c -- -mcpu=v3 -Wall -Wextra -Werror -I/usr/include/x86_64-linux-gnu -I/usr/include/aarch64-linux-gnu
