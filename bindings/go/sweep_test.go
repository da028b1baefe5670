package flowtally

import (
	"encoding/binary"
	"testing"
)

// filled holds each key below n, with a count of one more.
func filled(n uint32) *Histogram {
	h := newHistogram(2 * uint64(n))
	for k := uint32(0); k < n; k++ {
		if err := h.Add(key(k), uint64(k)+1); err != nil {
			panic(err)
		}
	}
	return h
}

func TestSweepShowsEachKeyOnce(t *testing.T) {
	for _, part := range []int{1, 7, 256, 300, 0} {
		h, shown := filled(1024), map[uint32]uint64{}
		dropOdd := func(key []byte, count uint64) bool {
			shown[binary.LittleEndian.Uint32(key)] += count
			return count%2 == 1
		}
		if part == 0 {
			is(t, h.Sweep(dropOdd), nil)
		} else {
			for cursor, calls := uint64(0), 0; calls == 0 || cursor != 0; calls++ {
				equal(t, len(shown), calls*part)
				is(t, h.SweepPart(&cursor, part, dropOdd), nil)
			}
		}
		for k := uint32(0); k < 1024; k++ {
			count := uint64(k) + 1
			equal(t, []uint64{shown[k], must(h.Get(key(k)))}, []uint64{count, count * uint64(k%2)})
		}
	}
	is(t, filled(1).SweepPart(new(uint64), 0, nil), ErrInvalid)
}

func TestSweepingBesideAddsLosesNoCount(t *testing.T) {
	h, exported := newHistogram(2000), uint64(0)
	export := func(_ []byte, count uint64) bool { exported += count; return true }
	inParallel(2, func(i int) {
		for round := uint32(0); round < 3000; round++ {
			if i == 0 {
				is(t, h.Add(key(round%1000), 3), nil)
			} else if round%30 == 0 {
				is(t, h.Sweep(export), nil)
			}
		}
	})
	equal(t, exported+must(h.Stats()).Total, 9000)
}

func TestAPanicKeepsWhatWasDroppedOut(t *testing.T) {
	h, shown := filled(10), 0
	defer func() {
		equal[any](t, recover(), "stop")
		equal(t, must(h.Stats()).Keys, 7)
	}()
	_ = h.Sweep(func([]byte, uint64) bool {
		if shown++; shown > 3 {
			panic("stop")
		}
		return true
	})
}
