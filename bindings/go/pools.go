package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// Pools is an array of exact counters, several to a 64-bit word. An update is ErrFull when the
// counts that share a word need more than its bits.
type Pools struct{ indexed }

// PoolsConfig has the size of a Pools, and the shape of its words.
type PoolsConfig struct {
	Counters  uint64 // Required.
	PerPool   uint32 // The counters in a word. The default is 4.
	StartBits uint32 // The least width of a counter.
	StepBits  uint32 // The bits by which a counter grows. The default is 1.
}

// NewPools makes an empty Pools.
func NewPools(config PoolsConfig) (*Pools, error) {
	c := C.flowtally_pools_config{
		struct_size: C.sizeof_flowtally_pools_config,
		counters:    C.uint64_t(config.Counters),
		per_pool:    C.uint32_t(config.PerPool),
		start_bits:  C.uint32_t(config.StartBits),
		step_bits:   C.uint32_t(config.StepBits),
	}
	return create[Pools](C.KIND_POOLS, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero Pools.
func (p *Pools) UnmarshalBinary(snapshot []byte) error {
	return p.unmarshal(C.KIND_POOLS, snapshot)
}

// Merge adds all that other counted. It is ErrMismatch if the settings differ.
func (p *Pools) Merge(other *Pools) error { return p.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (p *Pools) CheckMerge(other *Pools) error { return p.checkMerge(&other.structure) }

// Get reads a count.
func (p *Pools) Get(at uint64) (uint64, error) {
	return p.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply { return C.pools_get(ptr, C.uint64_t(at)) })
}

// GetBatch sets counts[i] to the count at each at[i].
func (p *Pools) GetBatch(at, counts []uint64) error {
	if len(counts) != len(at) {
		return errLengths
	}
	return justError(p.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply {
		pools := (*C.flowtally_pools)(ptr)
		return C.reply{status: C.flowtally_pools_get_burst(pools, words(at), size(at), words(counts))}
	}))
}

// Set replaces a count.
func (p *Pools) Set(at, count uint64) error {
	return justError(p.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		pools := (*C.flowtally_pools)(ptr)
		return C.reply{status: C.flowtally_pools_set(pools, C.uint64_t(at), C.uint64_t(count))}
	}))
}

// SetBatch is to Set as AddBatch is to Add.
func (p *Pools) SetBatch(at, counts []uint64) (int, error) {
	if len(counts) != len(at) {
		return 0, errLengths
	}
	return applied(p.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		return C.pools_set_burst(ptr, words(at), size(at), words(counts))
	}))
}

// RemoveBatch is to Remove as AddBatch is to Add.
func (p *Pools) RemoveBatch(at, weights []uint64) (int, error) {
	if !noneOr(len(at), weights) {
		return 0, errLengths
	}
	return applied(p.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		return C.pools_remove_burst(ptr, words(at), size(at), words(weights))
	}))
}

// PoolsStats is the state and the settings of a Pools.
type PoolsStats struct {
	Counters       uint64
	PerPool        uint32
	StartBits      uint32
	StepBits       uint32
	Configurations uint32 // The number of ways to split a word.
}

// Stats reports the state and the settings.
func (p *Pools) Stats() (PoolsStats, error) {
	c, err := statsOf[C.flowtally_pools_stats](p.h)
	return PoolsStats{
		Counters:       uint64(c.counters),
		PerPool:        uint32(c.per_pool),
		StartBits:      uint32(c.start_bits),
		StepBits:       uint32(c.step_bits),
		Configurations: uint32(c.configurations),
	}, err
}
