package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// Ranges is a sketch over integer keys, such as ports, lengths or IPv4 addresses. No sum that it
// gives is ever too low.
type Ranges struct{ indexed }

// RangesConfig has the settings of a Ranges.
type RangesConfig struct {
	MemoryBytes uint64 // For the counters: at least 256 for each key bit. Required.
	Seed        uint64 // Use RandomSeed for keys that strangers control.
	KeyBits     uint32 // Keys are below 2^KeyBits. The default is 32.
	Removable   bool   // Allows Remove, at some cost in accuracy.
	Unit        Unit
}

// NewRanges makes an empty Ranges.
func NewRanges(config RangesConfig) (*Ranges, error) {
	c := C.flowtally_ranges_config{
		struct_size:  C.sizeof_flowtally_ranges_config,
		memory_bytes: C.uint64_t(config.MemoryBytes),
		seed:         C.uint64_t(config.Seed),
		key_bits:     C.uint32_t(config.KeyBits),
		removable:    flag(config.Removable),
		unit:         C.uint32_t(config.Unit),
	}
	return create[Ranges](C.KIND_RANGES, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero Ranges.
func (r *Ranges) UnmarshalBinary(snapshot []byte) error {
	return r.unmarshal(C.KIND_RANGES, snapshot)
}

// Merge adds all that other counted. It is ErrMismatch if the settings differ.
func (r *Ranges) Merge(other *Ranges) error { return r.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (r *Ranges) CheckMerge(other *Ranges) error { return r.checkMerge(&other.structure) }

// Sum estimates the sum of the counts of the keys from first to last, both included.
func (r *Ranges) Sum(first, last uint64) (uint64, error) {
	var sum C.uint64_t
	_, err := r.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply {
		ranges := (*C.flowtally_ranges)(ptr)
		return C.reply{status: C.flowtally_ranges_sum(ranges, C.uint64_t(first), C.uint64_t(last), &sum)}
	})
	return uint64(sum), err
}

// Quantile is the least key such that it and the keys below it hold a share of the total.
func (r *Ranges) Quantile(share float64) (uint64, error) {
	var key C.uint64_t
	_, err := r.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply {
		ranges := (*C.flowtally_ranges)(ptr)
		return C.reply{status: C.flowtally_ranges_quantile(ranges, C.double(share), &key)}
	})
	return uint64(key), err
}

// Prefix is the keys that start with the same bits.
type Prefix struct {
	First uint64 // The first of the keys: for 10.1.0.0/16, 0x0a010000.
	Count uint64 // The estimated sum of their counts.
}

// HeavyPrefixes lists each prefix of that many bits whose estimate reaches minCount, heaviest first.
func (r *Ranges) HeavyPrefixes(bits uint32, minCount uint64) ([]Prefix, error) {
	return collect(r.h, func(_ C.int, ptr unsafe.Pointer, found []Prefix) C.reply {
		var n C.size_t
		status := C.flowtally_ranges_heavy_prefixes((*C.flowtally_ranges)(ptr), C.uint32_t(bits),
			C.uint64_t(minCount), (*C.flowtally_prefix)(pointer(found)), size(found), &n)
		return C.reply{status: status, value: C.uint64_t(n)}
	})
}

// RangesStats is the state and the settings of a Ranges.
type RangesStats struct {
	Total      uint64 // The sum of all weights.
	ErrorBound uint64 // How much too high a sum is likely to be at most.
	ExactBits  uint32 // Prefixes of up to this many bits are counted exactly.
	Seed       uint64
	KeyBits    uint32
	Removable  bool
	Unit       Unit
}

// Stats reports the state and the settings.
func (r *Ranges) Stats() (RangesStats, error) {
	c, err := statsOf[C.flowtally_ranges_stats](r.h)
	return RangesStats{
		Total:      uint64(c.total),
		ErrorBound: uint64(c.error_bound),
		ExactBits:  uint32(c.exact_bits),
		Seed:       uint64(c.seed),
		KeyBits:    uint32(c.key_bits),
		Removable:  c.removable != 0,
		Unit:       Unit(c.unit),
	}, err
}
