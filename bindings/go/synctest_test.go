//go:build go1.25

// The module's go line would select the old timers, which bubbles refuse.
//go:debug asynctimerchan=0

package flowtally

import (
	"testing"
	"testing/synctest"
)

func TestStructuresWorkInAndOutOfBubbles(t *testing.T) {
	forEachTally(t, func(t *testing.T, s tally) {
		added := uint64(0)
		addAndGet := func(t *testing.T) {
			added++
			is(t, s.Add(key(1), 1), nil)
			equal(t, must(s.Get(key(1))), added)
		}
		synctest.Test(t, addAndGet)
		addAndGet(t)
		synctest.Test(t, addAndGet)
	})
}
