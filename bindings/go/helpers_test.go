package flowtally

import (
	"errors"
	"reflect"
	"testing"
)

// must is for calls that have no reason to fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func errorFrom[T any](_ T, err error) error { return err }

func key(n uint32) []byte { return BytesOf(&n) }

func newSketch() *Sketch { return must(NewSketch(SketchConfig{MemoryBytes: 1 << 20})) }

func newHistogram(capacity uint64) *Histogram {
	return must(NewHistogram(HistogramConfig{KeyLen: 4, Capacity: capacity}))
}

type tally interface {
	Structure
	BatchAdder
	Add(key []byte, weight uint64) error
	Get(key []byte) (uint64, error)
	GetBatch(keys Keys, counts []uint64) error
	Ingest(IngestConfig) (*Ingest, error)
}

// forEachTally runs a test on each keyed structure, large enough to be exact on a few keys.
func forEachTally(t *testing.T, test func(*testing.T, tally)) {
	for _, s := range []tally{
		newSketch(),
		newHistogram(1000),
		must(NewTinyTable(TinyTableConfig{Capacity: 1000, Mode: CountingMode, FalsePositiveRate: 1e-7})),
		must(NewBraids(BraidsConfig{Flows: 100000})),
	} {
		t.Run(reflect.TypeOf(s).Elem().Name(), func(t *testing.T) { test(t, s) })
		is(t, s.Close(), nil)
	}
}
