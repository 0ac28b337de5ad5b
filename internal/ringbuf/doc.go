// Package ringbuf turns the kernel's ring buffer into batches of records.
package ringbuf
