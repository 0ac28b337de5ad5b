// Package e2e tests the built xdpquant binary against real traffic, inside
// network namespaces of its own. The tests build the binary, unless the
// environment names one in XDPQUANT_BINARY.
package e2e
