package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// TopK lists the heaviest keys in fixed memory, and is faster at that than a Sketch. No estimate is
// too low, and every key whose true count is above the threshold is listed. Keys may differ in
// length.
type TopK struct{ counting }

// TopKConfig has the settings of a TopK.
type TopKConfig struct {
	MemoryBytes uint64 // For everything, the list included. The default is 256 KiB.
	Seed        uint64 // Use RandomSeed for keys that strangers control.
	K           uint32 // The list holds at least the K heaviest. The default is 128.
	MaxKeyLen   uint32 // 1 to 64. The default takes flow keys of both families.
	Unit        Unit
}

// NewTopK makes an empty TopK.
func NewTopK(config TopKConfig) (*TopK, error) {
	c := C.flowtally_topk_config{
		struct_size:  C.sizeof_flowtally_topk_config,
		memory_bytes: C.uint64_t(config.MemoryBytes),
		seed:         C.uint64_t(config.Seed),
		k:            C.uint32_t(config.K),
		max_key_len:  C.uint32_t(config.MaxKeyLen),
		unit:         C.uint32_t(config.Unit),
	}
	return create[TopK](C.KIND_TOPK, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero TopK.
func (t *TopK) UnmarshalBinary(snapshot []byte) error { return t.unmarshal(C.KIND_TOPK, snapshot) }

// Merge adds all that other counted. It may have any size and K, but is ErrMismatch if the seed or
// unit differs, or other lists a key that is longer than MaxKeyLen.
func (t *TopK) Merge(other *TopK) error { return t.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (t *TopK) CheckMerge(other *TopK) error { return t.checkMerge(&other.structure) }

// Top lists up to n of the heaviest keys, heaviest first; the whole list if n is negative.
func (t *TopK) Top(n int) ([]Entry, error) { return t.h.top(n) }

// Halve halves every count, rounding down, so that old traffic fades.
func (t *TopK) Halve() error { return t.halve() }

// TopKStats is the state and the settings of a TopK.
type TopKStats struct {
	Total     uint64 // The sum of all weights.
	Threshold uint64 // No key outside the list has a true count above this.
	Listed    uint64 // The keys in the list.
	Seed      uint64
	K         uint32
	MaxKeyLen uint32
	Unit      Unit
}

// Stats reports the state and the settings.
func (t *TopK) Stats() (TopKStats, error) {
	c, err := statsOf[C.flowtally_topk_stats](t.h)
	return TopKStats{
		Total:     uint64(c.total),
		Threshold: uint64(c.threshold),
		Listed:    uint64(c.listed),
		Seed:      uint64(c.seed),
		K:         uint32(c.k),
		MaxKeyLen: uint32(c.max_key_len),
		Unit:      Unit(c.unit),
	}, err
}
