package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// counting has the methods of the structures that count keys.
type counting struct{ structure }

// Add adds weight to a key's count. For each packet, an Adder is several times as fast.
func (s *counting) Add(key []byte, weight uint64) error { return s.h.add(key, weight) }

// AddBatch adds weights[i], or 1 if weights is nil, to each key. It stops at the first refused key,
// and returns how many it applied.
func (s *counting) AddBatch(keys Keys, weights []uint64) (int, error) {
	return s.h.addBatch(keys, weights)
}

// Get is a key's count, with the structure's guarantee.
func (s *counting) Get(key []byte) (uint64, error) { return s.h.get(key) }

// GetBatch sets counts[i] to the count of each key.
func (s *counting) GetBatch(keys Keys, counts []uint64) error { return s.h.getBatch(keys, counts) }

// keyed has the methods of those that an Ingest can share.
type keyed struct{ counting }

// removable has the methods of the structures that can take a count back.
type removable struct{ keyed }

// Remove takes weight from a key's count. It is ErrNotFound if the count is less. Remove only what
// was added: an approximate structure may take the weight from another key.
func (s *removable) Remove(key []byte, weight uint64) error {
	return justError(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_remove(kind, ptr, octets(key), size(key), C.uint64_t(weight))
	}))
}

// RemoveBatch is to Remove as AddBatch is to Add.
func (s *removable) RemoveBatch(keys Keys, weights []uint64) (int, error) {
	if !noneOr(keys.n, weights) {
		return 0, errLengths
	}
	return applied(s.h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := keys.forC()
		return C.verb_remove_burst(kind, ptr, data, keyLen, stride, n, words(weights))
	}))
}

func (k Keys) forC() (data *C.uint8_t, keyLen, stride, n C.size_t) {
	return octets(k.data), C.size_t(k.keyLen), C.size_t(k.stride), C.size_t(k.n)
}

// The verbs that an Ingest and its Writers share with the structures.

func (h *handle) add(key []byte, weight uint64) error {
	return justError(h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_add(kind, ptr, octets(key), size(key), C.uint64_t(weight))
	}))
}

func (h *handle) addBatch(keys Keys, weights []uint64) (int, error) {
	if !noneOr(keys.n, weights) {
		return 0, errLengths
	}
	return applied(h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := keys.forC()
		return C.verb_add_burst(kind, ptr, data, keyLen, stride, n, words(weights))
	}))
}

func (h *handle) get(key []byte) (uint64, error) {
	return h.read(func(kind C.int, ptr unsafe.Pointer) C.reply {
		return C.verb_get(kind, ptr, octets(key), size(key))
	})
}

func (h *handle) getBatch(keys Keys, counts []uint64) error {
	if len(counts) != keys.n {
		return errLengths
	}
	return justError(h.read(func(kind C.int, ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := keys.forC()
		return C.verb_get_burst(kind, ptr, data, keyLen, stride, n, words(counts))
	}))
}

// Entry is a key from a list of the heaviest.
type Entry struct {
	Key     []byte
	Count   uint64 // The structure's answer for this key.
	AtLeast uint64 // A sure lower bound of the true count.
}

// list asks with more and more room, so that most can be any number. If negative, it is all.
func list[T any](most int, fill func(rows []T) C.reply) ([]T, C.flowtally_status) {
	for room := 1024; ; room *= 16 {
		if 0 <= most && most < room {
			room = most
		}
		rows := make([]T, room)
		reply := fill(rows)
		if reply.status != C.FLOWTALLY_OK {
			return nil, reply.status
		}
		if int(reply.value) < room || room == most {
			return rows[:reply.value], C.FLOWTALLY_OK
		}
	}
}

func (h *handle) top(most int) ([]Entry, error) {
	var found []C.flowtally_entry
	_, err := h.read(func(kind C.int, ptr unsafe.Pointer) (reply C.reply) {
		found, reply.status = list(most, func(rows []C.flowtally_entry) C.reply {
			return C.verb_top(kind, ptr, (*C.flowtally_entry)(pointer(rows)), size(rows))
		})
		return reply
	})
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, len(found))
	for i := range found {
		e := &found[i]
		key := C.GoBytes(unsafe.Pointer(&e.key), C.int(e.key_len))
		entries[i] = Entry{key, uint64(e.count), uint64(e.at_least)}
	}
	return entries, nil
}
