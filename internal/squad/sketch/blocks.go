package sketch

import (
	"math/bits"
	"unsafe"
)

// blocks recycles slices with capacities 4, 6, 8, 12, 16, 24 and so on.
type blocks[T any] struct {
	free  [][][]T // by class
	bytes int     // in use and free
}

// classOf returns the smallest class that holds size elements, and its capacity.
func classOf(size int) (class, capacity int) {
	last := uint(max(size, 4) - 1)
	shift := bits.Len(last) - 2
	leading := int(last >> shift) // 2 or 3
	return 2*shift + leading - 3, (leading + 1) << shift
}

// get returns an empty slice with room for size elements.
func (b *blocks[T]) get(size int) []T {
	class, capacity := classOf(size)
	if class < len(b.free) && len(b.free[class]) > 0 {
		last := len(b.free[class]) - 1
		block := b.free[class][last]
		b.free[class][last] = nil
		b.free[class] = b.free[class][:last]
		return block
	}
	block := make([]T, 0, capacity)
	b.bytes += sizeOf(block)
	return block
}

func (b *blocks[T]) put(block []T) {
	if block == nil {
		return
	}
	class, _ := classOf(cap(block))
	for len(b.free) <= class {
		b.free = append(b.free, nil)
	}
	b.free[class] = append(b.free[class], block[:0])
}

// exchange trades a block for an empty one that suits size.
func (b *blocks[T]) exchange(block []T, size int) []T {
	if _, capacity := classOf(size); capacity == cap(block) {
		return block[:0]
	}
	b.put(block)
	return b.get(size)
}

// grow moves a block's contents to one with room for size elements.
func (b *blocks[T]) grow(block []T, size int) []T {
	grown := append(b.get(size), block...)
	b.put(block)
	return grown
}

// release leaves the free blocks to the garbage collector.
func (b *blocks[T]) release() {
	for _, class := range b.free {
		for _, block := range class {
			b.bytes -= sizeOf(block)
		}
	}
	b.free = nil
}

func sizeOf[T any](block []T) int { return cap(block) * int(unsafe.Sizeof(block[0])) }
