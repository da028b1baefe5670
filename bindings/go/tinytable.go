package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// TinyTable answers membership and counts, with removal, from a fingerprint of each key. A count is
// never too low, and too high only when two keys look alike.
type TinyTable struct{ removable }

// TinyTableMode is how a TinyTable stores counts.
type TinyTableMode uint32

// The values of TinyTableMode.
const (
	SetMode      TinyTableMode = C.FLOWTALLY_TINYTABLE_SET      // A cell for each unit of weight.
	CountingMode TinyTableMode = C.FLOWTALLY_TINYTABLE_COUNTING // For packets and bytes.
)

// TinyTableConfig has the settings of a TinyTable.
type TinyTableConfig struct {
	Capacity          uint64  // How many keys it is sure to hold. Required.
	ExpectedTotal     uint64  // The sum of all counts. The default is 1,024 a key, or 2^20 for bytes.
	FalsePositiveRate float64 // At capacity. The default is 0.001.
	Slack             float64 // Cells for each one needed. The default is 1.1.
	Seed              uint64  // Use RandomSeed for keys that strangers control.
	Mode              TinyTableMode
	Unit              Unit
}

// NewTinyTable makes an empty TinyTable.
func NewTinyTable(config TinyTableConfig) (*TinyTable, error) {
	c := C.flowtally_tinytable_config{
		struct_size:         C.sizeof_flowtally_tinytable_config,
		capacity:            C.uint64_t(config.Capacity),
		expected_total:      C.uint64_t(config.ExpectedTotal),
		false_positive_rate: C.double(config.FalsePositiveRate),
		slack:               C.double(config.Slack),
		seed:                C.uint64_t(config.Seed),
		mode:                C.uint32_t(config.Mode),
		unit:                C.uint32_t(config.Unit),
	}
	return create[TinyTable](C.KIND_TINYTABLE, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero TinyTable.
func (t *TinyTable) UnmarshalBinary(snapshot []byte) error {
	return t.unmarshal(C.KIND_TINYTABLE, snapshot)
}

// Merge adds all that other counted. It is ErrMismatch if the settings differ.
func (t *TinyTable) Merge(other *TinyTable) error { return t.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (t *TinyTable) CheckMerge(other *TinyTable) error { return t.checkMerge(&other.structure) }

// SetMaxShift bounds the work of an add: one that would move more cells is ErrFull. The default, 0,
// is no limit. Snapshots do not keep it.
func (t *TinyTable) SetMaxShift(cells uint64) error {
	return justError(t.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		table := (*C.flowtally_tinytable)(ptr)
		return C.reply{status: C.flowtally_tinytable_set_max_shift(table, C.uint64_t(cells))}
	}))
}

// FetchAdd is Add, and returns the count that the key had: 0 if it is new.
func (t *TinyTable) FetchAdd(key []byte, weight uint64) (uint64, error) {
	return t.fetch(false, key, weight)
}

// AddIfAbsent is FetchAdd, but adds only if the count is 0.
func (t *TinyTable) AddIfAbsent(key []byte, weight uint64) (uint64, error) {
	return t.fetch(true, key, weight)
}

// FetchAddBatch is AddBatch, and sets previous[i] to the count that key i had before its turn.
func (t *TinyTable) FetchAddBatch(keys Keys, weights, previous []uint64) (int, error) {
	return t.fetchBatch(false, keys, weights, previous)
}

// AddIfAbsentBatch is FetchAddBatch, but adds only the keys whose count is 0.
func (t *TinyTable) AddIfAbsentBatch(keys Keys, weights, previous []uint64) (int, error) {
	return t.fetchBatch(true, keys, weights, previous)
}

func (t *TinyTable) fetch(ifAbsent C._Bool, key []byte, weight uint64) (uint64, error) {
	return t.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		return C.tinytable_fetch(ptr, ifAbsent, octets(key), size(key), C.uint64_t(weight))
	})
}

func (t *TinyTable) fetchBatch(ifAbsent C._Bool, keys Keys, weights, previous []uint64) (int, error) {
	if !noneOr(keys.n, weights) || len(previous) != keys.n {
		return 0, errLengths
	}
	return applied(t.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := keys.forC()
		return C.tinytable_fetch_burst(ptr, ifAbsent, data, keyLen, stride, n, words(weights), words(previous))
	}))
}

// TinyTableStats is the state and the settings of a TinyTable.
type TinyTableStats struct {
	Keys              uint64 // The distinct keys held.
	Total             uint64 // The sum of all counts.
	Cells             uint64
	UsedCells         uint64
	Load              float64 // UsedCells / Cells.
	FalsePositiveRate float64 // At present.
	Buckets           uint64
	FingerprintBits   uint32
	Capacity          uint64
	Seed              uint64
	Mode              TinyTableMode
	Unit              Unit
}

// Stats reports the state and the settings.
func (t *TinyTable) Stats() (TinyTableStats, error) {
	c, err := statsOf[C.flowtally_tinytable_stats](t.h)
	return TinyTableStats{
		Keys:              uint64(c.keys),
		Total:             uint64(c.total),
		Cells:             uint64(c.cells),
		UsedCells:         uint64(c.used_cells),
		Load:              float64(c.load),
		FalsePositiveRate: float64(c.false_positive_rate),
		Buckets:           uint64(c.buckets),
		FingerprintBits:   uint32(c.fingerprint_bits),
		Capacity:          uint64(c.capacity),
		Seed:              uint64(c.seed),
		Mode:              TinyTableMode(c.mode),
		Unit:              Unit(c.unit),
	}, err
}
