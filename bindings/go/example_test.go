package flowtally_test

import (
	"errors"
	"fmt"
	"log"
	"net/netip"

	"flowtally"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Count packets one at a time, and list the heaviest flows.
func Example() {
	sketch, err := flowtally.NewSketch(flowtally.SketchConfig{MemoryBytes: 1 << 20, TopK: 100})
	check(err)
	defer sketch.Close()

	adder := flowtally.NewAdder(sketch)
	var key []byte
	for _, client := range []string{"192.0.2.1:50000", "192.0.2.2:50001", "192.0.2.1:50000"} {
		flow := flowtally.Flow{
			Src:      netip.MustParseAddrPort(client),
			Dst:      netip.MustParseAddrPort("198.51.100.7:443"),
			Protocol: 6,
		}
		key = flow.AppendKey(key[:0])
		check(adder.Add(key, 1500))
	}
	check(adder.Flush())

	top, err := sketch.Top(10)
	check(err)
	for _, entry := range top {
		flow, err := flowtally.FlowOf(entry.Key)
		check(err)
		fmt.Println(entry.Count, flow)
	}
	// Output:
	// 3000 192.0.2.1:50000 -> 198.51.100.7:443 tcp
	// 1500 192.0.2.2:50001 -> 198.51.100.7:443 tcp
}

// A batch stops at its first refused key.
func ExampleHistogram_RemoveBatch() {
	ports, err := flowtally.NewHistogram(flowtally.HistogramConfig{KeyLen: 2, Capacity: 1000})
	check(err)
	defer ports.Close()

	_, err = ports.AddBatch(flowtally.KeysOf([]uint16{443, 53, 443}), nil)
	check(err)
	done, err := ports.RemoveBatch(flowtally.KeysOf([]uint16{53, 53}), nil)
	fmt.Println(done, errors.Is(err, flowtally.ErrNotFound))
	// Output: 1 true
}

// A probe closes an interval, and a collector opens it.
func ExampleIngest_CloseInterval() {
	sketch, err := flowtally.NewSketch(flowtally.SketchConfig{MemoryBytes: 1 << 16})
	check(err)
	defer sketch.Close()
	ingest, err := sketch.Ingest(flowtally.IngestConfig{})
	check(err)
	defer ingest.Close()

	writer, err := ingest.Writer() // One for each goroutine.
	check(err)
	defer writer.Close()
	check(writer.Add([]byte("example.org"), 3))
	snapshot, err := ingest.CloseInterval()
	check(err)

	var interval flowtally.Sketch
	check(interval.UnmarshalBinary(snapshot))
	defer interval.Close()
	fmt.Println(interval.Get([]byte("example.org")))
	fmt.Println(ingest.Get([]byte("example.org")))
	// Output:
	// 3 <nil>
	// 0 <nil>
}

func ExampleBraids_Decode() {
	braids, err := flowtally.NewBraids(flowtally.BraidsConfig{Flows: 1000})
	check(err)
	defer braids.Close()

	_, err = braids.AddBatch(flowtally.KeysOf([]uint32{7, 8, 7, 9, 7}), nil)
	check(err)
	counts, _, err := braids.Decode(flowtally.KeysOf([]uint32{7, 8, 9}))
	fmt.Println(counts, err)
	// Output: [3 1 1] <nil>
}
