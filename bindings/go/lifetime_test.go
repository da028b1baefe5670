package flowtally

import (
	"runtime"
	"sync"
	"testing"
	"time"
)

func inParallel(n int, work func(i int)) {
	var all sync.WaitGroup
	for i := 0; i < n; i++ {
		all.Add(1)
		go func(i int) { defer all.Done(); work(i) }(i)
	}
	all.Wait()
}

func TestUseAfterClose(t *testing.T) {
	forEachTally(t, func(t *testing.T, s tally) {
		equal(t, s.MemoryBytes() > 0, true)
		is(t, s.Close(), nil)
		is(t, s.Close(), nil)
		is(t, s.Add(key(1), 1), ErrClosed)
		is(t, errorFrom(s.Get(key(1))), ErrClosed)
		is(t, errorFrom(s.MarshalBinary()), ErrClosed)
		is(t, errorFrom(s.Ingest(IngestConfig{})), ErrClosed)
		equal(t, s.MemoryBytes(), 0)
	})
	var zero Sketch
	is(t, zero.Clear(), ErrClosed)
	is(t, newSketch().Merge(&zero), ErrClosed)
	is(t, zero.Close(), nil)
}

func TestUnmarshalRefusesALentOrClosedStructure(t *testing.T) {
	forEachTally(t, func(t *testing.T, s tally) {
		empty := must(s.MarshalBinary())
		in := must(s.Ingest(IngestConfig{}))
		w := must(in.Writer())
		is(t, w.Add(key(1), 5), nil)
		is(t, s.UnmarshalBinary(empty), ErrBusy)
		is(t, w.Close(), nil)
		is(t, in.Close(), nil)
		equal(t, must(s.Get(key(1))), 5)

		is(t, s.UnmarshalBinary(empty), nil)
		equal(t, must(s.Get(key(1))), 0)
		is(t, s.Close(), nil)
		is(t, s.UnmarshalBinary(empty), ErrClosed)
		is(t, s.Add(key(1), 1), ErrClosed)
	})
}

func TestReplacingFreesTheSpareObject(t *testing.T) {
	open, lent, closed := newSketch(), newSketch(), newSketch()
	defer must(lent.Ingest(IngestConfig{})).Close()
	is(t, closed.Close(), nil)
	for s, want := range map[*Sketch]error{open: nil, lent: ErrBusy, closed: ErrClosed} {
		fresh := newSketch()
		is(t, s.h.replace(fresh.h), want)
		is(t, fresh.Clear(), ErrClosed)
	}
}

func TestALongBatchOutlivesCollections(t *testing.T) {
	keys, finished := KeysOf(make([]uint64, 2<<20)), make(chan int)
	// So large a table is unmapped when freed, so a finalizer that came early would crash.
	go func() { finished <- must(must(NewSketch(SketchConfig{MemoryBytes: 48 << 20})).AddBatch(keys, nil)) }()
	for {
		select {
		case done := <-finished:
			equal(t, done, keys.Len())
			return
		default:
			runtime.GC()
		}
	}
}

func TestFinalizersEndAForgottenIngest(t *testing.T) {
	s := newSketch()
	is(t, must(must(s.Ingest(IngestConfig{})).Writer()).Add(key(1), 5), nil)
	for tries := 0; tries < 3000 && s.MemoryBytes() == 0; tries++ {
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
	}
	equal(t, must(s.Get(key(1))), 5)
}

func TestGoroutinesShareStructures(t *testing.T) {
	counted, pair := newHistogram(100), [2]*Histogram{newHistogram(100), newHistogram(100)}
	inParallel(4, func(i int) {
		for round := 0; round < 500; round++ {
			must(counted.AddBatch(KeysOf([]uint32{1, 1}), nil))
			if count := must(counted.Get(key(1))); count%2 != 0 {
				t.Errorf("a query saw half a batch: %d", count)
			}
			if i == 0 && round == 400 {
				pair[0].Close()
			}
			if err := pair[i%2].Merge(pair[1-i%2]); err != nil && err != ErrClosed {
				t.Error(err)
			}
		}
	})
	equal(t, must(counted.Get(key(1))), 4000)
}

func TestIntervalsAddUp(t *testing.T) {
	forEachTally(t, func(t *testing.T, s tally) {
		in := must(s.Ingest(IngestConfig{Batch: 64}))
		is(t, s.Clear(), ErrBusy)
		closed := uint64(0)
		inParallel(4, func(i int) {
			if i == 0 {
				for round := 0; round < 5; round++ {
					closed += must(must(Load(must(in.CloseInterval()))).(tally).Get(key(7)))
				}
				return
			}
			w := must(in.Writer())
			defer w.Close()
			for round := 0; round < 1000; round++ {
				must(w.AddBatch(KeysOf([]uint32{7, 8, 7}), nil))
			}
		})
		equal(t, closed+must(in.Get(key(7))), 6000)
		is(t, in.Close(), nil)
		equal(t, closed+must(s.Get(key(7))), 6000)
	})
}

func TestIngestReportsRefusalsAndClosesInAnyOrder(t *testing.T) {
	h := newHistogram(64)
	in := must(h.Ingest(IngestConfig{MaxWriters: 1}))
	w := must(in.Writer())
	is(t, errorFrom(in.Writer()), ErrFull)
	is(t, h.Close(), nil)
	is(t, in.Close(), ErrBusy)
	for i := uint32(0); i < 500; i++ {
		is(t, w.Add(key(i), 500-uint64(i)), nil)
	}
	is(t, w.Flush(), ErrFull)
	equal(t, must(in.Top(1)), []Entry{{key(0), 500, 500}})
	held, stats := must(must(Load(must(in.MarshalBinary()))).(*Histogram).Stats()), must(in.Stats())
	equal(t, held.Total+stats.RefusedWeight, stats.Weight)
	equal(t, in.MemoryBytes() > 0, true)
	is(t, w.Close(), nil)
	is(t, in.Close(), nil)
	is(t, w.Add(key(1), 1), ErrClosed)
	is(t, in.GetBatch(Keys{}, nil), ErrClosed)
}

func TestBatchesDoNotAllocate(t *testing.T) {
	s, keys, counts := newSketch(), KeysOf(make([]uint32, 256)), make([]uint64, 256)
	w := must(must(newSketch().Ingest(IngestConfig{})).Writer())
	adder, flows, frames := NewAdder(s), new(FlowBatch), []Frame{{CapturedLen: uint32(len(udp))}}
	equal(t, testing.AllocsPerRun(20, func() {
		must(s.AddBatch(keys, nil))
		must(w.AddBatch(keys, counts))
		_ = s.GetBatch(keys, counts)
		_ = flows.Parse(LinkRawIP, udp, frames)
		for i := 0; i < 600; i++ {
			var onStack [IPv6KeyLen]byte
			_ = adder.Add(must(AppendFrameKey(onStack[:0], LinkRawIP, udp)), 1)
		}
	}), 0)
}
