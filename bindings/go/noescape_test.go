//go:build go1.24

package flowtally

import "testing"

func TestArgumentsStayOnTheStack(t *testing.T) {
	s := newSketch()
	equal(t, testing.AllocsPerRun(20, func() {
		var keys, counts [8]uint64
		_ = s.Add(BytesOf(&keys[0]), 1)
		must(s.AddBatch(KeysOf(keys[:]), counts[:]))
		_ = s.GetBatch(KeysOf(keys[:]), counts[:])
	}), 0)
}
