package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// Sketch estimates the count of every key, and lists the heaviest, in fixed memory. Keys may
// differ in length. Only a CountSketch ever reads too low.
type Sketch struct{ removable }

// SketchKind is how a Sketch updates and reads its rows.
type SketchKind uint32

// The values of SketchKind.
const (
	CountMin     SketchKind = C.FLOWTALLY_SKETCH_COUNT_MIN    // Never too low.
	Conservative SketchKind = C.FLOWTALLY_SKETCH_CONSERVATIVE // Closer, but slower and without removal.
	CountSketch  SketchKind = C.FLOWTALLY_SKETCH_COUNT_SKETCH // Unbiased: it errs both ways.
)

// Counters is what the rows of a Sketch are made of.
type Counters uint32

// The values of Counters.
const (
	CountersAdaptive Counters = C.FLOWTALLY_COUNTERS_ADAPTIVE // Neighbours share a counter as they grow.
	CountersPools    Counters = C.FLOWTALLY_COUNTERS_POOLS    // Pools of one shape.
	CountersFixed32  Counters = C.FLOWTALLY_COUNTERS_FIXED32  // Plain 32-bit counters.
	CountersFixed64  Counters = C.FLOWTALLY_COUNTERS_FIXED64  // Plain 64-bit counters.
)

// OnFailure is what becomes of a pool whose counts outgrow its shape.
type OnFailure uint32

// The values of OnFailure.
const (
	OnFailureMerge   OnFailure = C.FLOWTALLY_ON_FAILURE_MERGE   // Its counters merge.
	OnFailureIgnore  OnFailure = C.FLOWTALLY_ON_FAILURE_IGNORE  // Queries pass over it.
	OnFailureOffload OnFailure = C.FLOWTALLY_ON_FAILURE_OFFLOAD // Its counts move to 64-bit counters.
)

// Hash is the hash function of a Sketch.
type Hash uint32

// The values of Hash.
const (
	HashRapid      Hash = C.FLOWTALLY_HASH_RAPID      // rapidhash v3.
	HashTabulation Hash = C.FLOWTALLY_HASH_TABULATION // Merged tabulation, for up to 8 rows.
)

// SketchConfig has the settings of a Sketch. Give either MemoryBytes or Epsilon.
type SketchConfig struct {
	MemoryBytes uint64  // For the counters.
	Epsilon     float64 // The error, as a share of the total.
	Delta       float64 // In place of Rows: the chance of a larger error.
	Seed        uint64  // Use RandomSeed for keys that strangers control.
	Rows        uint32  // 1 to 32. The default is 4.
	Kind        SketchKind
	Counters    Counters
	TopK        uint32    // How many keys Top can list. With a list, keys have at most 64 bytes.
	PerPool     uint32    // With CountersPools, as in PoolsConfig.
	StartBits   uint32    // Likewise.
	StepBits    uint32    // Likewise.
	OnFailure   OnFailure // With CountersPools.
	Removable   bool      // Lets CountMin remove, at some cost in accuracy.
	Unit        Unit
	Hash        Hash
	MaxKeyLen   uint32 // With HashTabulation. The default is 64.
}

// NewSketch makes an empty Sketch.
func NewSketch(config SketchConfig) (*Sketch, error) {
	c := C.flowtally_sketch_config{
		struct_size:  C.sizeof_flowtally_sketch_config,
		memory_bytes: C.uint64_t(config.MemoryBytes),
		epsilon:      C.double(config.Epsilon),
		delta:        C.double(config.Delta),
		seed:         C.uint64_t(config.Seed),
		rows:         C.uint32_t(config.Rows),
		kind:         C.uint32_t(config.Kind),
		counters:     C.uint32_t(config.Counters),
		top_k:        C.uint32_t(config.TopK),
		per_pool:     C.uint32_t(config.PerPool),
		start_bits:   C.uint32_t(config.StartBits),
		step_bits:    C.uint32_t(config.StepBits),
		on_failure:   C.uint32_t(config.OnFailure),
		removable:    flag(config.Removable),
		unit:         C.uint32_t(config.Unit),
		hash:         C.uint32_t(config.Hash),
		max_key_len:  C.uint32_t(config.MaxKeyLen),
	}
	return create[Sketch](C.KIND_SKETCH, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero Sketch.
func (s *Sketch) UnmarshalBinary(snapshot []byte) error {
	return s.unmarshal(C.KIND_SKETCH, snapshot)
}

// Merge adds all that other counted. It is ErrMismatch if a setting other than TopK differs.
// A key that was in neither list stays out of the merged one.
func (s *Sketch) Merge(other *Sketch) error { return s.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (s *Sketch) CheckMerge(other *Sketch) error { return s.checkMerge(&other.structure) }

// Subtract takes all that other counted from a CountSketch, so that GetSigned reads how each key
// changed. The settings must match as for Merge. For other kinds it is ErrUnsupported.
func (s *Sketch) Subtract(other *Sketch) error {
	return s.h.pair(other.h, func(_ C.int, ptr, other unsafe.Pointer) C.reply {
		a, b := (*C.flowtally_sketch)(ptr), (*C.flowtally_sketch)(other)
		return C.reply{status: C.flowtally_sketch_subtract(a, b)}
	})
}

// Top lists up to n of the heaviest keys, heaviest first; the whole list if n is negative.
func (s *Sketch) Top(n int) ([]Entry, error) { return s.h.top(n) }

// BulkConfig has the settings of AddBulk.
type BulkConfig struct {
	Threads    uint32 // The default is one for each processor, up to one for each row.
	Batch      uint32 // The keys between two meetings of the threads.
	FixedSplit bool   // Divide the rows evenly, not by the threads' measured speeds.
}

// AddBulk is AddBatch for large arrays, on threads that the library starts for this call.
func (s *Sketch) AddBulk(keys Keys, weights []uint64, config BulkConfig) (int, error) {
	if !noneOr(keys.n, weights) {
		return 0, errLengths
	}
	c := C.flowtally_bulk_config{
		struct_size: C.sizeof_flowtally_bulk_config,
		threads:     C.uint32_t(config.Threads),
		batch:       C.uint32_t(config.Batch),
		fixed_split: flag(config.FixedSplit),
	}
	var why *C.char
	done, err := s.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := keys.forC()
		return C.sketch_add_bulk(ptr, &c, data, keyLen, stride, n, words(weights), &why)
	})
	return applied(done, explained(err, why))
}

// Halve halves every count, so that old traffic fades.
func (s *Sketch) Halve() error { return s.halve() }

// GetSigned is a CountSketch's unbiased estimate, which can be negative.
func (s *Sketch) GetSigned(key []byte) (int64, error) {
	count, err := s.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply {
		return C.sketch_get_signed(ptr, octets(key), size(key))
	})
	return int64(count), err
}

// InnerProduct estimates the sum over all keys of their count here times their count in other.
func (s *Sketch) InnerProduct(other *Sketch) (float64, error) {
	var product C.double
	err := s.h.pair(other.h, func(_ C.int, ptr, other unsafe.Pointer) C.reply {
		a, b := (*C.flowtally_sketch)(ptr), (*C.flowtally_sketch)(other)
		return C.reply{status: C.flowtally_sketch_inner_product(a, b, &product)}
	})
	return float64(product), err
}

// SketchStats is the state and the settings of a Sketch.
type SketchStats struct {
	Total            uint64    // The sum of all weights.
	ErrorBound       uint64    // An estimate is off by at most this much,
	ErrorProbability float64   // except with this chance.
	Width            uint64    // The counters in the narrowest row.
	PoolsAtLevel     [8]uint64 // How far the pools have merged.
	FailedPools      uint64    // Those ignored or offloaded.
	CounterBytes     uint64    // As MemoryBytes, it makes a Sketch that merges with this one.
	Seed             uint64
	Rows             uint32
	Kind             SketchKind
	Counters         Counters
	TopK             uint32
	PerPool          uint32
	StartBits        uint32
	StepBits         uint32
	OnFailure        OnFailure
	Removable        bool
	Unit             Unit
	Hash             Hash
	MaxKeyLen        uint32
}

// Stats reports the state and the settings.
func (s *Sketch) Stats() (SketchStats, error) {
	c, err := statsOf[C.flowtally_sketch_stats](s.h)
	return SketchStats{
		Total:            uint64(c.total),
		ErrorBound:       uint64(c.error_bound),
		ErrorProbability: float64(c.error_probability),
		Width:            uint64(c.width),
		PoolsAtLevel:     *(*[8]uint64)(unsafe.Pointer(&c.pools_at_level)),
		FailedPools:      uint64(c.failed_pools),
		CounterBytes:     uint64(c.counter_bytes),
		Seed:             uint64(c.seed),
		Rows:             uint32(c.rows),
		Kind:             SketchKind(c.kind),
		Counters:         Counters(c.counters),
		TopK:             uint32(c.top_k),
		PerPool:          uint32(c.per_pool),
		StartBits:        uint32(c.start_bits),
		StepBits:         uint32(c.step_bits),
		OnFailure:        OnFailure(c.on_failure),
		Removable:        c.removable != 0,
		Unit:             Unit(c.unit),
		Hash:             Hash(c.hash),
		MaxKeyLen:        uint32(c.max_key_len),
	}, err
}
