package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// Histogram holds every key with its exact count. All its keys have one length.
type Histogram struct{ removable }

// HistogramConfig has the settings of a Histogram.
type HistogramConfig struct {
	KeyLen        uint32 // 1 to 64 bytes. Required.
	Capacity      uint64 // How many distinct keys to hold. With Grow it is only the start.
	ExpectedTotal uint64 // The sum of all counts. The default is 1,024 a key, or 2^20 for bytes.
	Seed          uint64 // Use RandomSeed for keys that strangers control.
	Grow          bool   // Grow when full, where otherwise an add is ErrFull.
	Unit          Unit
}

// NewHistogram makes an empty Histogram.
func NewHistogram(config HistogramConfig) (*Histogram, error) {
	c := C.flowtally_histogram_config{
		struct_size:    C.sizeof_flowtally_histogram_config,
		key_len:        C.uint32_t(config.KeyLen),
		capacity:       C.uint64_t(config.Capacity),
		expected_total: C.uint64_t(config.ExpectedTotal),
		seed:           C.uint64_t(config.Seed),
		grow:           flag(config.Grow),
		unit:           C.uint32_t(config.Unit),
	}
	return create[Histogram](C.KIND_HISTOGRAM, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero Histogram.
func (h *Histogram) UnmarshalBinary(snapshot []byte) error {
	return h.unmarshal(C.KIND_HISTOGRAM, snapshot)
}

// Merge adds all that other counted. It may have any seed and size.
func (h *Histogram) Merge(other *Histogram) error { return h.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (h *Histogram) CheckMerge(other *Histogram) error { return h.checkMerge(&other.structure) }

// Top lists up to n of the heaviest keys, heaviest first; all of them if n is negative.
func (h *Histogram) Top(n int) ([]Entry, error) { return h.h.top(n) }

// Range calls yield for each key, in no order, until it returns false. The key's bytes last only
// for that call. Changing the Histogram meanwhile is safe, but keys may then be skipped or repeated.
func (h *Histogram) Range(yield func(key []byte, count uint64) bool) error {
	stats, err := h.Stats()
	if err != nil {
		return err
	}
	counts := make([]uint64, 256)
	keys := Packed(make([]byte, len(counts)*int(stats.KeyLen)), int(stats.KeyLen))
	var cursor C.uint64_t
	for {
		n, err := h.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply {
			return C.histogram_next(ptr, &cursor, octets(keys.data), C.size_t(keys.keyLen),
				words(counts), size(counts))
		})
		if err != nil || n == 0 {
			return err
		}
		for i, count := range counts[:n] {
			if !yield(keys.At(i), count) {
				return nil
			}
		}
	}
}

// HistogramStats is the state and the settings of a Histogram.
type HistogramStats struct {
	Keys          uint64 // The keys held.
	Capacity      uint64
	Total         uint64 // The sum of all counts.
	ExpectedTotal uint64
	Seed          uint64
	Load          float64 // From 0 to 1.
	KeyLen        uint32
	Grow          bool
	Unit          Unit
}

// Stats reports the state and the settings.
func (h *Histogram) Stats() (HistogramStats, error) {
	c, err := statsOf[C.flowtally_histogram_stats](h.h)
	return HistogramStats{
		Keys:          uint64(c.keys),
		Capacity:      uint64(c.capacity),
		Total:         uint64(c.total),
		ExpectedTotal: uint64(c.expected_total),
		Seed:          uint64(c.seed),
		Load:          float64(c.load),
		KeyLen:        uint32(c.key_len),
		Grow:          c.grow != 0,
		Unit:          Unit(c.unit),
	}, err
}
