// Package host tells which addresses and listening ports are this machine's own, and when its network changes.
package host
