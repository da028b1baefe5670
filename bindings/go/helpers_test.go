package flowtally

import (
	"errors"
	"reflect"
	"strings"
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

// names is for an error whose text must hold its cause.
func names(t *testing.T, err, want error, cause string) {
	t.Helper()
	is(t, err, want)
	if !strings.Contains(err.Error(), cause) {
		t.Fatalf("%q does not mention %q", err, cause)
	}
}

func errorFrom[T any](_ T, err error) error { return err }

func key(n uint32) []byte { return BytesOf(&n) }

func newSketch() *Sketch { return must(NewSketch(SketchConfig{MemoryBytes: 1 << 20})) }

func newHistogram(capacity uint64) *Histogram {
	return must(NewHistogram(HistogramConfig{KeyLen: 4, Capacity: capacity}))
}

type counter interface {
	Structure
	BatchAdder
	Add(key []byte, weight uint64) error
	Get(key []byte) (uint64, error)
	GetBatch(keys Keys, counts []uint64) error
}

type tally interface {
	counter
	Ingest(IngestConfig) (*Ingest, error)
}

// forEachTally runs a test on each structure that an Ingest can share. It is exact on a few keys.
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

// forEachCounter is forEachTally, and TopK too.
func forEachCounter(t *testing.T, test func(*testing.T, counter)) {
	forEachTally(t, func(t *testing.T, s tally) { test(t, s) })
	t.Run("TopK", func(t *testing.T) { test(t, must(NewTopK(TopKConfig{}))) })
}
