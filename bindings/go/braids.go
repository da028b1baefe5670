package flowtally

// #include "verbs.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Braids counts every key in a few bits, and stores no key. Get is a quick upper bound; given the
// keys that were counted, Decode recovers each count exactly.
type Braids struct{ keyed }

// Layer is one layer of counters.
type Layer struct {
	Counters uint64
	Bits     uint32
}

// BraidsConfig has the settings of a Braids. Give Flows and call Plan, or give Layers. Flows alone
// takes about 41 bits a flow.
type BraidsConfig struct {
	Flows  uint64  // The most distinct keys that will be counted.
	Seed   uint64  // Use RandomSeed for keys that strangers control.
	Layers []Layer // Up to 4, from the one that keys add to upwards.
	Unit   Unit
}

func (config BraidsConfig) forC() (C.flowtally_braids_config, error) {
	c := C.flowtally_braids_config{
		struct_size: C.sizeof_flowtally_braids_config,
		flows:       C.uint64_t(config.Flows),
		seed:        C.uint64_t(config.Seed),
		unit:        C.uint32_t(config.Unit),
	}
	if len(config.Layers) > len(c.layers) {
		return c, fmt.Errorf("%w: there can be at most %d layers", ErrInvalid, len(c.layers))
	}
	for i, layer := range config.Layers {
		c.layers[i].counters, c.layers[i].bits = C.uint64_t(layer.Counters), C.uint32_t(layer.Bits)
	}
	return c, nil
}

func layersOf(c []C.flowtally_braids_layer) (layers []Layer) {
	for _, layer := range c {
		if layer.counters != 0 {
			layers = append(layers, Layer{uint64(layer.counters), uint32(layer.bits)})
		}
	}
	return layers
}

// Plan sets Layers to the smallest that decode Flows flows whose sizes are spread like the
// sample's, such as the last interval's. A 0 in the sample plans for labels that may be 0.
func (config *BraidsConfig) Plan(sample []uint64) error {
	c, err := config.forC()
	if err != nil {
		return err
	}
	var why *C.char
	if status := C.flowtally_braids_plan(&c, words(sample), size(sample), &why); status != C.FLOWTALLY_OK {
		return explained(errorOf(status), why)
	}
	config.Layers = layersOf(c.layers[:])
	return nil
}

// NewBraids makes an empty Braids.
func NewBraids(config BraidsConfig) (*Braids, error) {
	c, err := config.forC()
	if err != nil {
		return nil, err
	}
	return create[Braids](C.KIND_BRAIDS, unsafe.Pointer(&c))
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. It works on a zero Braids.
func (b *Braids) UnmarshalBinary(snapshot []byte) error {
	return b.unmarshal(C.KIND_BRAIDS, snapshot)
}

// Merge adds all that other counted. It is ErrMismatch if the seed, layers or unit differ.
func (b *Braids) Merge(other *Braids) error { return b.merge(&other.structure) }

// CheckMerge tells whether the settings allow a Merge. Its ErrMismatch names the one that differs.
func (b *Braids) CheckMerge(other *Braids) error { return b.checkMerge(&other.structure) }

// Decode recovers the counts of the labels, which are all the keys that were counted. Without an
// error lower equals upper, and both were checked against every counter. With ErrUnresolved they
// are bounds. ErrMismatch means that a label is missing or was never counted.
func (b *Braids) Decode(labels Keys) (lower, upper []uint64, err error) {
	return b.decode(labels, nil, nil)
}

// DecodeMixed is Decode for labels that differ in length, such as IPv4 and IPv6 flows. Label i may
// have count 0 if mayBeZero is not nil and mayBeZero[i] is true.
func (b *Braids) DecodeMixed(labels [][]byte, mayBeZero []bool) (lower, upper []uint64, err error) {
	if !noneOr(len(labels), mayBeZero) {
		return nil, nil, errLengths
	}
	longest, lengths := 1, make([]C.size_t, len(labels))
	for i, label := range labels {
		if lengths[i] = size(label); len(label) > longest {
			longest = len(label)
		}
	}
	padded := make([]byte, len(labels)*longest)
	for i, label := range labels {
		copy(padded[i*longest:], label)
	}
	return b.decode(Packed(padded, longest), lengths, mayBeZero)
}

func (b *Braids) decode(labels Keys, lengths []C.size_t, mayBeZero []bool) (lower, upper []uint64, err error) {
	lower, upper = make([]uint64, labels.n), make([]uint64, labels.n)
	_, err = b.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := labels.forC()
		return C.braids_decode(ptr, data, keyLen, stride, n, (*C.size_t)(pointer(lengths)),
			(*C.uint8_t)(pointer(mayBeZero)), words(lower), words(upper))
	})
	return lower, upper, err
}

// BraidsStats is the state and the settings of a Braids.
type BraidsStats struct {
	Total   uint64   // The sum of all weights.
	Peak    uint64   // The largest counter of the last layer.
	Wrapped []uint64 // How many counters of each layer have wrapped.
	Layers  []Layer
	Seed    uint64
	Unit    Unit
}

// Stats reports the state and the settings.
func (b *Braids) Stats() (BraidsStats, error) {
	c, err := statsOf[C.flowtally_braids_stats](b.h)
	return BraidsStats{
		Total:   uint64(c.total),
		Peak:    uint64(c.peak),
		Wrapped: unsafe.Slice((*uint64)(&c.wrapped[0]), c.layer_count),
		Layers:  layersOf(c.layers[:]),
		Seed:    uint64(c.seed),
		Unit:    Unit(c.unit),
	}, err
}
