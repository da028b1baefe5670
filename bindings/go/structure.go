package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// structure has the methods of every structure.
type structure struct{ h *handle }

func (s *structure) adopt(h *handle) { s.h = h }
func (*structure) isStructure()      {}

// create makes a structure of type T from its C config.
func create[T any, P interface {
	*T
	adopt(*handle)
}](kind C.int, config unsafe.Pointer) (*T, error) {
	h, err := open(kind, func(out unsafe.Pointer, why **C.char) C.reply {
		return C.verb_new(kind, config, out, why)
	})
	if err != nil {
		return nil, err
	}
	made := new(T)
	P(made).adopt(h)
	return made, nil
}

// Close releases the memory. Closing again does nothing, and any other use is ErrClosed.
func (s *structure) Close() error { return s.h.close() }

// Clear forgets every count, and keeps the settings and the memory.
func (s *structure) Clear() error {
	return justError(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_clear(kind, ptr)
	}))
}

// MemoryBytes is all the memory held; 0 while closed or lent to an Ingest.
func (s *structure) MemoryBytes() int { return s.h.memoryBytes() }

func (h *handle) memoryBytes() int {
	n, _ := h.read(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_memory_bytes(kind, ptr)
	})
	return int(n)
}

// MarshalBinary returns a snapshot, which any machine and language can load.
func (s *structure) MarshalBinary() ([]byte, error) { return s.h.save() }

func (h *handle) save() ([]byte, error) {
	return collect(h, func(kind C.int, ptr unsafe.Pointer, buffer []byte) C.reply {
		return C.verb_save(kind, ptr, octets(buffer), size(buffer))
	})
}

// collect repeats a call until its buffer is as large as it asks.
func collect[T any](h *handle, fill func(C.int, unsafe.Pointer, []T) C.reply) ([]T, error) {
	var buffer []T
	for {
		n, err := h.read(func(kind C.int, ptr unsafe.Pointer) C.reply { return fill(kind, ptr, buffer) })
		if err == nil {
			return buffer[:n], nil
		}
		if err != errTooSmall {
			return nil, err
		}
		if buffer != nil {
			n *= 2 // Other goroutines are adding, and could outgrow one guess after another.
		}
		buffer = make([]T, n)
	}
}

// unmarshal replaces whatever s held, unless the snapshot is refused or s is closed or lent.
func (s *structure) unmarshal(kind C.int, snapshot []byte) error {
	h, err := open(kind, func(out unsafe.Pointer, why **C.char) C.reply {
		return C.verb_load(kind, octets(snapshot), size(snapshot), out, why)
	})
	if err != nil {
		return err
	}
	if s.h == nil {
		s.h = h
		return nil
	}
	return s.h.replace(h)
}

// replace takes the object of fresh, so that concurrent calls keep to the same lock. It closes
// fresh, which frees the old object, or the new one after a refusal.
func (h *handle) replace(fresh *handle) error {
	defer fresh.close()
	return justError(h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		// Only the library knows if the object is lent. Asking for a snapshot's size changes nothing.
		if reply := C.verb_save(kind, ptr, nil, 0); reply.status != C.FLOWTALLY_E_TOO_SMALL {
			return reply
		}
		h.ptr, fresh.ptr = fresh.ptr, ptr
		return C.reply{}
	}))
}

func (s *structure) merge(other *structure) error {
	return s.h.pair(other.h, func(kind C.int, ptr, other unsafe.Pointer) C.reply {
		return C.verb_merge(kind, ptr, other)
	})
}

func (s *structure) checkMerge(other *structure) error {
	var why *C.char
	err := s.h.readPair(other.h, func(kind C.int, ptr, other unsafe.Pointer) C.reply {
		return C.verb_check_merge(kind, ptr, other, &why)
	})
	return explained(err, why)
}

func (s *structure) halve() error {
	return justError(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_halve(kind, ptr)
	}))
}

// statsOf fills one of the C stats structs, each of which starts with its size.
func statsOf[T any](h *handle) (stats T, err error) {
	*(*C.size_t)(unsafe.Pointer(&stats)) = C.size_t(unsafe.Sizeof(stats))
	_, err = h.read(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_stats(kind, ptr, unsafe.Pointer(&stats))
	})
	return stats, err
}

// indexed has the methods of the structures that count integers.
type indexed struct{ structure }

// Add adds weight to the count at an index or integer key.
func (s *indexed) Add(at, weight uint64) error {
	return justError(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_add_at(kind, ptr, C.uint64_t(at), C.uint64_t(weight))
	}))
}

// AddBatch adds weights[i], or 1 if weights is nil, at each at[i]. It stops at the first refusal,
// and returns how many it applied.
func (s *indexed) AddBatch(at, weights []uint64) (int, error) {
	if !noneOr(len(at), weights) {
		return 0, errLengths
	}
	return applied(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_add_burst_at(kind, ptr, words(at), size(at), words(weights))
	}))
}

// Remove takes weight from a count. It is ErrNotFound if the count is less.
func (s *indexed) Remove(at, weight uint64) error {
	return justError(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_remove_at(kind, ptr, C.uint64_t(at), C.uint64_t(weight))
	}))
}

// Halve halves every count, rounding down.
func (s *indexed) Halve() error { return s.halve() }
