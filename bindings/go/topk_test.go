package flowtally

import (
	"encoding/binary"
	"math"
	"math/rand"
	"testing"
)

func TestTopKKeepsItsBoundsThroughAMerge(t *testing.T) {
	random, model := rand.New(rand.NewSource(1)), map[uint32]uint64{}
	var probes [2]*TopK
	for i := range probes {
		probes[i] = must(NewTopK(TopKConfig{MemoryBytes: 8192 << i, K: 16, MaxKeyLen: 4, Seed: 7, Unit: UnitPackets}))
		keys := make([]uint32, 20000)
		for j := range keys {
			keys[j] = uint32(math.Pow(5000, random.Float64()))
			model[keys[j]]++
		}
		must(probes[i].AddBatch(KeysOf(keys), nil))
	}
	top := probes[0]
	is(t, top.Merge(probes[1]), nil)

	stats, listed := must(top.Stats()), map[uint32]bool{}
	for _, entry := range must(top.Top(-1)) {
		k := binary.LittleEndian.Uint32(entry.Key)
		listed[k] = true
		equal(t, entry.AtLeast <= model[k] && model[k] <= entry.Count, true)
	}
	for k, count := range model {
		equal(t, listed[k] || count <= stats.Threshold, true)
	}
	equal(t, stats, TopKStats{40000, stats.Threshold, uint64(len(listed)), 7, 16, 4, UnitPackets})
	equal(t, 0 < stats.Threshold && stats.Threshold < model[1], true)

	before := must(top.Get(key(1)))
	is(t, top.Halve(), nil)
	equal(t, must(top.Get(key(1)))-before/2 <= 1, true)
	names(t, top.CheckMerge(must(NewTopK(TopKConfig{Unit: UnitPackets}))), ErrMismatch, "seed")
}
