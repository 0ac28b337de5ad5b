//go:build !linux

package main

import "errors"

func demo(*environment) error {
	return errors.New("the demo needs Linux, for network namespaces and XDP: run it in a Linux virtual machine")
}
