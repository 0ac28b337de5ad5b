// Package sockdiag asks the kernel about its sockets, by sock_diag(7).
package sockdiag
