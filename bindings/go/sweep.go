package flowtally

// #include "verbs.h"
import "C"

import (
	"fmt"
	"math"
	"unsafe"
)

// sweepStep is how many keys a sweep shows before other goroutines get a turn.
const sweepStep = 256

// Sweep calls drop for each key, in no order, and removes those for which it returns true. The key's
// bytes last only for that call. drop must not change them, nor use the Histogram.
//
// Other goroutines get a turn now and then, but never between a call of drop and its removal, so no
// count is lost. If they add new keys, the pass may skip a key or show a kept one again.
func (h *Histogram) Sweep(drop func(key []byte, count uint64) bool) error {
	return h.SweepPart(new(uint64), math.MaxInt, drop)
}

// SweepPart is Sweep for the next n keys, so that a packet loop can spread a pass out. Start with a
// cursor of 0. It is 0 again when the pass is over.
func (h *Histogram) SweepPart(cursor *uint64, n int, drop func(key []byte, count uint64) bool) error {
	if n <= 0 {
		return fmt.Errorf("%w: a sweep needs at least one key", ErrInvalid)
	}
	stats, err := h.Stats()
	if err != nil {
		return err
	}
	room := sweepStep
	if n < room {
		room = n
	}
	counts := make([]uint64, room)
	keys := Packed(make([]byte, room*int(stats.KeyLen)), int(stats.KeyLen))
	for ; n > 0; n -= len(counts) {
		if n < len(counts) {
			counts = counts[:n]
		}
		shown, err := h.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
			return sweepStepOf(ptr, cursor, keys, counts, drop)
		})
		if err != nil {
			return err
		}
		if int(shown) < len(counts) {
			*cursor = 0
			break
		}
	}
	return nil
}

// sweepStepOf lists some keys and then removes the dropped ones, which costs less than a callback
// from C for each. It replies with how many it showed.
func sweepStepOf(table unsafe.Pointer, cursor *uint64, keys Keys, counts []uint64, drop func([]byte, uint64) bool) (listed C.reply) {
	listed = C.histogram_next(table, (*C.uint64_t)(cursor), octets(keys.data), C.size_t(keys.keyLen),
		words(counts), size(counts))
	dropped := 0
	// Deferred, so that if drop panics, the keys that it has already dropped do not come back.
	defer func() {
		data, keyLen, stride, n := keys.Slice(0, dropped).forC()
		removed := C.verb_remove_burst(C.KIND_HISTOGRAM, table, data, keyLen, stride, n, words(counts))
		if listed.status == C.FLOWTALLY_OK {
			listed.status = removed.status
		}
	}()
	for i, count := range counts[:listed.value] {
		if drop(keys.At(i), count) {
			copy(keys.At(dropped), keys.At(i))
			counts[dropped] = count
			dropped++
		}
	}
	return listed
}
