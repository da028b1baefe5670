package flowtally

import (
	"math"
	"math/rand"
	"reflect"
	"strings"
	"testing"
)

func TestCountsMatchAMap(t *testing.T) {
	forEachCounter(t, func(t *testing.T, s counter) {
		random, model := rand.New(rand.NewSource(1)), map[uint32]uint64{}
		adder := NewAdder(s)
		for round := 0; round < 60; round++ {
			keys, weights := make([]uint32, round), make([]uint64, round)
			for i := range keys {
				keys[i], weights[i] = uint32(random.Intn(50)), uint64(random.Intn(9))
				model[keys[i]] += 3*weights[i] + 1
				is(t, s.Add(key(keys[i]), weights[i]), nil)
				is(t, adder.Add(key(keys[i]), weights[i]), nil)
			}
			equal(t, must(s.AddBatch(KeysOf(keys), weights)), round)
			equal(t, must(s.AddBatch(KeysOf(keys), nil)), round)
		}
		is(t, adder.Flush(), nil)

		loaded := must(Load(must(s.MarshalBinary()))).(counter)
		is(t, s.Clear(), nil)
		counts := make([]uint64, 2)
		for k, want := range model {
			is(t, loaded.GetBatch(KeysOf([]uint32{k, k + 50}), counts), nil)
			equal(t, counts, []uint64{want, 0})
			equal(t, must(s.Get(key(k))), 0)
		}
		is(t, s.UnmarshalBinary(must(loaded.MarshalBinary())), nil)
		is(t, s.UnmarshalBinary([]byte("not a snapshot")), ErrCorrupt)
		equal(t, must(s.Get(key(7))), model[7])
	})
}

func TestEmptySlices(t *testing.T) {
	forEachCounter(t, func(t *testing.T, s counter) {
		for _, none := range []Keys{{}, KeysOf([]uint32{}), Packed(nil, 4), Strided(nil, 4, 9, 0)} {
			equal(t, must(s.AddBatch(none, nil)), 0)
			equal(t, must(s.AddBatch(none, []uint64{})), 0)
			is(t, s.GetBatch(none, nil), nil)
		}
		is(t, s.UnmarshalBinary(nil), ErrCorrupt)
	})
	s := newSketch()
	is(t, s.Add(nil, 2), nil)
	equal(t, must(s.Get([]byte{})), 2)
	equal(t, len(must(s.Top(0))), 0)
}

func TestRefusals(t *testing.T) {
	forEachCounter(t, func(t *testing.T, s counter) {
		keys := KeysOf([]uint32{1, 2, 3})
		done, err := s.AddBatch(keys, []uint64{1, 1, math.MaxUint64})
		is(t, err, ErrOverflow)
		equal(t, done, 2)
		is(t, errorFrom(s.AddBatch(keys, []uint64{1})), ErrInvalid)
		is(t, s.GetBatch(keys, make([]uint64, 2)), ErrInvalid)
	})
	_, err := NewSketch(SketchConfig{Epsilon: math.NaN()})
	is(t, err, ErrInvalid)
	equal(t, strings.Contains(err.Error(), "epsilon"), true)
	is(t, newSketch().Merge(must(NewSketch(SketchConfig{MemoryBytes: 4096}))), ErrMismatch)
	is(t, new(Pools).UnmarshalBinary(must(newSketch().MarshalBinary())), ErrCorrupt)
}

func TestViewsStayInsideTheirData(t *testing.T) {
	records := Strided([]byte("ab-cd-ef"), 2, 3, 3)
	equal(t, string(records.Slice(1, 3).At(1)), "ef")
	for i, beyond := range []func(){
		func() { Strided([]byte("ab-cd-e"), 2, 3, 3) },
		func() { Strided([]byte("abc"), 1, math.MaxInt/2+1, 5) },
		func() { Strided(nil, 1, 0, 1) },
		func() { Packed([]byte("abc"), 2) },
		func() { records.At(3) },
	} {
		func() {
			defer func() { _ = recover() }()
			beyond()
			t.Errorf("view %d was allowed", i)
		}()
	}
}

func TestSketch(t *testing.T) {
	config := SketchConfig{MemoryBytes: 1 << 16, Kind: CountSketch, TopK: 2, Rows: 5, Seed: 9, Unit: UnitBytes}
	s, other := must(NewSketch(config)), must(NewSketch(config))
	must(other.AddBatch(Packed([]byte("abc"), 1), []uint64{10, 40, 21}))
	must(other.RemoveBatch(Packed([]byte("c"), 1), nil))
	is(t, s.Merge(other), nil)
	is(t, s.Merge(s), ErrInvalid)
	is(t, s.Halve(), nil)
	equal(t, must(s.GetSigned([]byte("c"))), 10)
	equal(t, must(s.InnerProduct(s)), 25+400+100)
	top := must(s.Top(-1))
	equal(t, []string{string(top[0].Key), string(top[1].Key)}, []string{"b", "c"})
	stats := must(s.Stats())
	equal(t, []any{stats.Total, stats.Rows, stats.Kind, stats.Seed, stats.Unit},
		[]any{uint64(35), config.Rows, config.Kind, config.Seed, config.Unit})
}

func TestBulkEqualsABatch(t *testing.T) {
	keys, bulk, batch := make([]uint64, 20000), newSketch(), newSketch()
	for i := range keys {
		keys[i] = uint64(i * i % 999)
	}
	equal(t, must(bulk.AddBulk(KeysOf(keys), keys, BulkConfig{Threads: 2})), len(keys))
	must(batch.AddBatch(KeysOf(keys), keys))
	equal(t, must(bulk.MarshalBinary()), must(batch.MarshalBinary()))
	refusal := errorFrom(bulk.AddBulk(KeysOf(keys), nil, BulkConfig{Threads: 5000}))
	is(t, refusal, ErrInvalid)
	equal(t, strings.Contains(refusal.Error(), "threads"), true)
}

func TestHistogram(t *testing.T) {
	h, model := must(NewHistogram(HistogramConfig{KeyLen: 4, Grow: true})), map[string]uint64{}
	for i := uint32(0); i <= 3000; i++ {
		is(t, h.Add(key(i), uint64(i)+1), nil)
		model[string(key(i))] = uint64(i) + 1
	}
	is(t, h.Remove(key(0), 2), ErrNotFound)
	listed := map[string]uint64{}
	is(t, h.Range(func(key []byte, count uint64) bool { listed[string(key)] += count; return true }), nil)
	equal(t, listed, model)
	calls := 0
	is(t, h.Range(func([]byte, uint64) bool { calls++; return false }), nil)
	equal(t, calls, 1)
	equal(t, len(must(h.Top(math.MaxInt))), len(model))
	equal(t, must(h.Top(1)), []Entry{{key(3000), 3001, 3001}})
	equal(t, must(h.Stats()).Keys, 3001)
}

func TestTinyTable(t *testing.T) {
	table := must(NewTinyTable(TinyTableConfig{Capacity: 100}))
	equal(t, must(table.FetchAdd(key(1), 2)), 0)
	equal(t, must(table.AddIfAbsent(key(1), 1)), 2)
	keys, previous := KeysOf([]uint32{1, 2, 2}), make([]uint64, 3)
	must(table.AddIfAbsentBatch(keys, nil, previous))
	equal(t, previous, []uint64{2, 0, 1})
	must(table.FetchAddBatch(keys, nil, previous))
	equal(t, previous, []uint64{2, 1, 2})
	is(t, errorFrom(table.FetchAddBatch(keys, nil, nil)), ErrInvalid)
	equal(t, must(table.Stats()).Total, 6)
}

func TestBraids(t *testing.T) {
	var labels [][]byte
	var sizes []uint64
	for i := uint32(0); i < 500; i++ {
		labels = append(labels, append(key(i), make([]byte, i%3)...))
		sizes = append(sizes, uint64(1+500/(i+1)))
	}
	sizes[9] = 0
	config := BraidsConfig{Flows: 500}
	is(t, config.Plan(sizes), nil)
	b, mayBeZero := must(NewBraids(config)), make([]bool, len(labels))
	for i, label := range labels {
		is(t, b.Add(label, sizes[i]), nil)
	}
	mayBeZero[9] = true
	lower, upper, err := b.DecodeMixed(labels, mayBeZero)
	is(t, err, nil)
	equal(t, [][]uint64{lower, upper}, [][]uint64{sizes, sizes})
	_, _, err = b.Decode(KeysOf([]uint32{0}))
	is(t, err, ErrMismatch)
	equal(t, must(b.Stats()).Layers, config.Layers)
	is(t, errorFrom(NewBraids(BraidsConfig{Layers: make([]Layer, 5)})), ErrInvalid)
}

func TestPools(t *testing.T) {
	p := must(NewPools(PoolsConfig{Counters: 4}))
	at, counts := []uint64{0, 1, 2, 3}, []uint64{2, 256, 2, 4}
	must(p.SetBatch(at, counts))
	must(p.RemoveBatch(at, nil))
	is(t, p.Add(1, 1), nil)
	is(t, p.Halve(), nil)
	is(t, p.GetBatch(at, counts), nil)
	equal(t, counts, []uint64{0, 128, 0, 1})
	is(t, p.Set(2, 9), nil)
	is(t, p.Remove(2, 4), nil)
	is(t, p.Merge(must(Load(must(p.MarshalBinary()))).(*Pools)), nil)
	equal(t, must(p.Get(2)), 10)
	is(t, p.Set(0, 1<<63), ErrFull)
	equal(t, must(p.Stats()).PerPool, 4)
}

func TestRanges(t *testing.T) {
	r := must(NewRanges(RangesConfig{MemoryBytes: 1 << 16, KeyBits: 8}))
	must(r.AddBatch([]uint64{1, 17, 18, 200}, []uint64{1, 50, 60, 5}))
	equal(t, must(r.Sum(17, 199)), 110)
	equal(t, must(r.Quantile(0.5)), 18)
	equal(t, must(r.HeavyPrefixes(4, 2)), []Prefix{{16, 110}, {192, 5}})
	equal(t, len(must(r.HeavyPrefixes(4, 111))), 0)
	is(t, r.Remove(1, 1), ErrUnsupported)
	equal(t, must(r.Stats()).Total, 116)
}

func TestAdderKeepsLengthsApart(t *testing.T) {
	s := newSketch()
	adder := NewAdder(s)
	for i := 0; i < 7000; i++ {
		is(t, adder.Add(make([]byte, i%7), uint64(i%7+1)), nil)
	}
	is(t, adder.Flush(), nil)
	for n := 0; n < 7; n++ {
		equal(t, must(s.Get(make([]byte, n))), uint64(1000*(n+1)))
	}
}

func TestAdderAccountsForEveryKey(t *testing.T) {
	h := newHistogram(64)
	adder, lost := NewAdder(h), uint64(0)
	note := func(err error) {
		if err != nil {
			is(t, err, ErrFull)
			lost += err.(*RefusedError).Weight
		}
	}
	for i := uint32(0); i < 1000; i++ {
		note(adder.Add(key(0), 1))
		note(adder.Add(key(i+1), 2))
	}
	note(adder.Flush())
	equal(t, lost > 0, true)
	equal(t, must(h.Stats()).Total+lost, 3000)
	equal(t, must(h.Get(key(0))), 1000)
}

func TestLibrary(t *testing.T) {
	equal(t, must(RandomSeed()) == must(RandomSeed()), false)
	equal(t, strings.Contains(" avx512 avx2 neon portable ", " "+SIMDLevel()+" "), true)
	defer func(v version) { linkedVersion = v }(linkedVersion)
	linkedVersion = 999
	equal(t, Version(), "0.0.999")
	is(t, errorFrom(NewPools(PoolsConfig{Counters: 1})), ErrVersion)
}

func TestOnlyThisPackageImplementsItsInterfaces(t *testing.T) {
	for _, pointer := range []any{new(Structure), new(BatchAdder)} {
		methods, sealed := reflect.TypeOf(pointer).Elem(), false
		for i := 0; i < methods.NumMethod(); i++ {
			sealed = sealed || !methods.Method(i).IsExported()
		}
		if !sealed {
			t.Errorf("%v needs an unexported method", methods)
		}
	}
	NewAdder(new(Writer))
}

func TestCheckMergeNamesTheSetting(t *testing.T) {
	is(t, newSketch().CheckMerge(newSketch()), nil)
	seeded := must(NewSketch(SketchConfig{MemoryBytes: 1 << 20, Seed: 1}))
	equal[error](t, newSketch().Merge(seeded), ErrMismatch) // Bare, for callers that compare with ==.
	for cause, err := range map[string]error{
		"seed":     newSketch().CheckMerge(seeded),
		"key_len":  newHistogram(9).CheckMerge(must(NewHistogram(HistogramConfig{KeyLen: 5, Capacity: 9}))),
		"mode":     must(NewTinyTable(TinyTableConfig{Capacity: 9})).CheckMerge(must(NewTinyTable(TinyTableConfig{Capacity: 9, Mode: CountingMode}))),
		"unit":     must(NewBraids(BraidsConfig{Flows: 9, Unit: UnitBytes})).CheckMerge(must(NewBraids(BraidsConfig{Flows: 9, Unit: UnitPackets}))),
		"counters": must(NewPools(PoolsConfig{Counters: 8})).CheckMerge(must(NewPools(PoolsConfig{Counters: 99}))),
		"key_bits": must(NewRanges(RangesConfig{MemoryBytes: 4096, KeyBits: 8})).CheckMerge(must(NewRanges(RangesConfig{MemoryBytes: 4096, KeyBits: 7}))),
	} {
		names(t, err, ErrMismatch, cause)
	}
}

func TestSubtractReadsChanges(t *testing.T) {
	config := SketchConfig{MemoryBytes: 1 << 16, Kind: CountSketch}
	now, before := must(NewSketch(config)), must(NewSketch(config))
	must(now.AddBatch(KeysOf([]uint32{1, 2}), []uint64{10, 3}))
	must(before.AddBatch(KeysOf([]uint32{1, 2}), []uint64{4, 8}))
	is(t, now.Subtract(before), nil)
	equal(t, []int64{must(now.GetSigned(key(1))), must(now.GetSigned(key(2)))}, []int64{6, -5})
	is(t, newSketch().Subtract(newSketch()), ErrUnsupported)
}

func TestMaxShiftRefusesSooner(t *testing.T) {
	taken := func(maxShift uint64) (n uint32) {
		table := must(NewTinyTable(TinyTableConfig{Capacity: 5000}))
		is(t, table.SetMaxShift(maxShift), nil)
		for table.Add(key(n), 1) == nil {
			n++
		}
		return n
	}
	equal(t, taken(8) < taken(0), true)
}

func TestSIMDCap(t *testing.T) {
	best := SIMDLevel()
	SetSIMDMaxBits(64)
	capped := SIMDLevel()
	SetSIMDMaxBits(0)
	equal(t, []string{capped, SIMDLevel()}, []string{"portable", best})
}
