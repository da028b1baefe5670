package flowtally

import (
	"encoding"
	"testing"
)

// beside is an object that holds a Go pointer as well as a value. Given a void * into it, cgo
// checks the whole object, and panics.
type beside[T any] struct {
	pointer *int
	value   T
}

var onTheHeap any

// field makes a T that lies beside a Go pointer.
func field[T any](value T) *T {
	record := &beside[T]{new(int), value}
	onTheHeap = record
	return &record.value
}

func keyField() []byte                { return field([4]byte{1, 2, 3, 4})[:] }
func keysField() Keys                 { return KeysOf(field([2][4]byte{{1, 2, 3, 4}, {5, 6, 7, 8}})[:]) }
func wordsField(a, b uint64) []uint64 { return field([2]uint64{a, b})[:] }

func bytesField(data []byte) []byte {
	room := field([1 << 16]byte{})[:len(data)]
	copy(room, data)
	return room
}

func TestKeyedCallsTakeFieldsOfStructs(t *testing.T) {
	forEachTally(t, func(t *testing.T, s tally) {
		counts := wordsField(0, 0)
		is(t, s.Add(keyField(), 1), nil)
		must(s.AddBatch(keysField(), wordsField(2, 3)))
		equal(t, must(s.Get(keyField())), 3)
		is(t, s.GetBatch(keysField(), counts), nil)
		equal(t, counts, []uint64{3, 3})

		in := must(s.Ingest(IngestConfig{}))
		w := must(in.Writer())
		is(t, w.Add(keyField(), 1), nil)
		must(w.AddBatch(keysField(), wordsField(2, 3)))
		equal(t, must(in.Get(keyField())), 6)
		is(t, in.GetBatch(keysField(), counts), nil)
		equal(t, counts, []uint64{6, 6})
		is(t, w.Close(), nil)
		is(t, in.Close(), nil)

		adder := field(*NewAdder(s))
		is(t, adder.Add(keyField(), 1), nil)
		is(t, adder.Flush(), nil)
		equal(t, must(s.Get(keyField())), 7)
	})
}

func TestSketchCallsTakeFieldsOfStructs(t *testing.T) {
	s := must(NewSketch(SketchConfig{MemoryBytes: 1 << 16, Kind: CountSketch}))
	must(s.AddBulk(keysField(), wordsField(5, 5), BulkConfig{Threads: 1}))
	is(t, s.Remove(keyField(), 1), nil)
	must(s.RemoveBatch(keysField(), wordsField(1, 1)))
	equal(t, must(s.GetSigned(keyField())), 3)
}

func TestTinyTableCallsTakeFieldsOfStructs(t *testing.T) {
	s, previous := must(NewTinyTable(TinyTableConfig{Capacity: 100})), wordsField(0, 0)
	equal(t, must(s.FetchAdd(keyField(), 1)), 0)
	equal(t, must(s.AddIfAbsent(keyField(), 1)), 1)
	must(s.AddIfAbsentBatch(keysField(), wordsField(2, 2), previous))
	must(s.FetchAddBatch(keysField(), wordsField(1, 1), previous))
	equal(t, previous, []uint64{1, 2})
}

func TestBraidsCallsTakeFieldsOfStructs(t *testing.T) {
	config := field(BraidsConfig{Flows: 1000})
	is(t, config.Plan(wordsField(2, 3)), nil)
	b := must(NewBraids(*config))
	must(b.AddBatch(keysField(), wordsField(2, 3)))
	lower, _, err := b.Decode(keysField())
	is(t, err, nil)
	equal(t, lower, []uint64{2, 3})
	lower, _, err = b.DecodeMixed([][]byte{keysField().At(0), keysField().At(1)}, field([2]bool{})[:])
	is(t, err, nil)
	equal(t, lower, []uint64{2, 3})
}

func TestIndexedCallsTakeFieldsOfStructs(t *testing.T) {
	p, at, counts := must(NewPools(PoolsConfig{Counters: 8})), wordsField(0, 7), wordsField(0, 0)
	must(p.SetBatch(at, wordsField(5, 5)))
	must(p.AddBatch(at, wordsField(2, 3)))
	must(p.RemoveBatch(at, wordsField(1, 1)))
	is(t, p.GetBatch(at, counts), nil)
	equal(t, counts, []uint64{6, 7})
	r := must(NewRanges(RangesConfig{MemoryBytes: 4096, KeyBits: 8}))
	must(r.AddBatch(at, counts))
	equal(t, must(r.Sum(0, 7)), 13)
}

func TestSnapshotsLoadFromFieldsOfStructs(t *testing.T) {
	for _, s := range []encoding.BinaryMarshaler{
		must(NewSketch(SketchConfig{MemoryBytes: 4096})),
		newHistogram(10),
		must(NewTinyTable(TinyTableConfig{Capacity: 10})),
		must(NewBraids(BraidsConfig{Flows: 10})),
		must(NewPools(PoolsConfig{Counters: 8})),
		must(NewRanges(RangesConfig{MemoryBytes: 4096, KeyBits: 8})),
	} {
		snapshot := bytesField(must(s.MarshalBinary()))
		loaded := must(Load(snapshot))
		is(t, loaded.UnmarshalBinary(snapshot), nil)
		equal(t, must(loaded.MarshalBinary()), snapshot)
	}
}

func TestFramesParseFromFieldsOfStructs(t *testing.T) {
	frame, flows := bytesField(udp), field(FlowBatch{})
	key := must(AppendFrameKey(bytesField(nil), LinkRawIP, frame))
	equal(t, field(must(FlowOf(key))).String(), "192.0.2.1:53 -> 10.0.0.2:256 udp")
	is(t, flows.Parse(LinkRawIP, frame, field([1]Frame{{CapturedLen: uint32(len(udp))}})[:]), nil)
	keys, lengths, _ := flows.IPv4()
	s := newSketch()
	must(s.AddBatch(keys, lengths))
	equal(t, must(s.Get(key)), uint64(len(udp)))
}
