package flowtally

// #include "verbs.h"
import "C"

import "fmt"

// Unit says what the weights count. Packets and bytes do not merge.
type Unit uint32

// The units.
const (
	UnitUnspecified Unit = C.FLOWTALLY_UNIT_UNSPECIFIED
	UnitPackets     Unit = C.FLOWTALLY_UNIT_PACKETS
	UnitBytes       Unit = C.FLOWTALLY_UNIT_BYTES
)

type version uint32

func (v version) String() string {
	return fmt.Sprintf("%d.%d.%d", v/1000000, v/1000%1000, v%1000)
}

var linkedVersion = version(C.flowtally_version())

func checkVersion() error {
	if built := version(C.FLOWTALLY_VERSION); linkedVersion < built {
		return fmt.Errorf("%w: it is %v, and this program needs %v", ErrVersion, linkedVersion, built)
	}
	return nil
}

// Version is the version of the library in use, such as "0.1.0".
func Version() string { return linkedVersion.String() }

// SIMDLevel is the instruction set of a new structure: "avx512", "avx2", "neon" or "portable".
func SIMDLevel() string { return C.GoString(C.flowtally_simd_level()) }

// SetSIMDMaxBits caps the vector width of the structures made from now on: 512 allows "avx512", 256
// "avx2" and 128 "neon". The lowest cap holds, until 0 lifts them all.
func SetSIMDMaxBits(bits uint32) { C.flowtally_simd_set_max_bits(C.uint32_t(bits)) }

// RandomSeed draws a seed for traffic that strangers control. Structures merge only under equal
// seeds, so draw one and give it to every probe.
func RandomSeed() (uint64, error) {
	var seed C.uint64_t
	err := errorOf(C.flowtally_random_seed(&seed))
	return uint64(seed), err
}

// Structure is what the structures have in common. It may gain methods, so only this package
// implements it.
type Structure interface {
	MarshalBinary() ([]byte, error)
	UnmarshalBinary(snapshot []byte) error
	MemoryBytes() int
	Clear() error
	Close() error
	isStructure()
}

// Load makes a structure of whichever kind a snapshot holds, such as a *Sketch. The bytes need not
// be trusted.
func Load(snapshot []byte) (Structure, error) {
	var kind C.uint32_t
	var why *C.char
	status := C.snapshot_kind(octets(snapshot), size(snapshot), &kind, &why)
	if err := explained(errorOf(status), why); err != nil {
		return nil, err
	}
	var s Structure
	switch kind {
	case C.FLOWTALLY_SNAPSHOT_POOLS:
		s = new(Pools)
	case C.FLOWTALLY_SNAPSHOT_SKETCH:
		s = new(Sketch)
	case C.FLOWTALLY_SNAPSHOT_RANGES:
		s = new(Ranges)
	case C.FLOWTALLY_SNAPSHOT_HISTOGRAM:
		s = new(Histogram)
	case C.FLOWTALLY_SNAPSHOT_TINYTABLE:
		s = new(TinyTable)
	case C.FLOWTALLY_SNAPSHOT_BRAIDS:
		s = new(Braids)
	case C.FLOWTALLY_SNAPSHOT_TOPK:
		s = new(TopK)
	case C.FLOWTALLY_SNAPSHOT_MONITOR:
		s = new(Monitor)
	default:
		return nil, fmt.Errorf("%w: the snapshot is of an unknown kind", ErrUnsupported)
	}
	if err := s.UnmarshalBinary(snapshot); err != nil {
		return nil, err
	}
	return s, nil
}
