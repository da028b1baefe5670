// Bench compares counting from Go with the same batches from C, and with a Go map. An argument is
// a regular expression that picks tables by their titles.
package main

/*
#cgo pkg-config: flowtally
#include <flowtally.h>

#define LOOP(T)                                                                                \
  static int T##_loop(flowtally_##T *table, const uint8_t *keys, size_t n, size_t batch) {     \
    int status = 0;                                                                            \
    for (size_t at = 0; at < n; at += batch)                                                   \
      status |= flowtally_##T##_add_burst(table, keys + 13 * at, 13, 13, batch, NULL, NULL);   \
    return status;                                                                             \
  }
LOOP(topk)
LOOP(sketch)
LOOP(histogram)
*/
import "C"

import (
	"fmt"
	"log"
	"math"
	"math/rand"
	"os"
	"regexp"
	"runtime"
	"sort"
	"time"
	"unsafe"

	"flowtally"
)

const (
	packets     = 1 << 23
	flows       = 1 << 18
	batch       = 256
	yieldEvery  = 128
	yielding    = "The same, yielding every 128"
	sketchBytes = 1 << 20
)

type key = [flowtally.IPv4KeyLen]byte

type table interface {
	flowtally.BatchAdder
	Close() error
	Add(key []byte, weight uint64) error
}

// A side counts the whole stream in a new table, and says how long the counting took. Where a table
// lands in the cache moves its speed by a tenth, so no side keeps one.
type side struct {
	name string
	run  func() time.Duration
}

func timed(count func()) time.Duration {
	start := time.Now()
	count()
	return time.Since(start)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func checkC(status C.int) {
	if status != 0 {
		log.Fatalf("status %d", status)
	}
}

// workload draws from random 13-byte keys, with sizes that follow Zipf 1.0.
func workload() []key {
	random, population, stream := rand.New(rand.NewSource(1)), make([]key, flows), make([]key, packets)
	for i := range population {
		random.Read(population[i][:])
	}
	for i := range stream {
		stream[i] = population[int(math.Pow(flows, random.Float64()))-1]
	}
	return stream
}

func goSides(stream []key, create func() table) []side {
	with := func(count func(table)) func() time.Duration {
		return func() time.Duration {
			t := create()
			defer t.Close()
			return timed(func() { count(t) })
		}
	}
	batches := func(yields bool) func(table) {
		return func(t table) {
			for at := 0; at < len(stream); at += batch {
				must(t.AddBatch(flowtally.KeysOf(stream[at:at+batch]), nil))
				if yields && at%(yieldEvery*batch) == 0 {
					runtime.Gosched()
				}
			}
		}
	}
	return []side{
		{"Go, batches of 256", with(batches(false))},
		{yielding, with(batches(true))},
		{"Go, `Adder`", with(func(t table) {
			adder := flowtally.NewAdder(t)
			for i := range stream {
				check(adder.Add(stream[i][:], 1))
			}
			check(adder.Flush())
		})},
		// This one is slow, so it is timed on an eighth of the stream.
		{"Go, `Add`", func() time.Duration {
			return 8 * with(func(t table) {
				for i := range stream[:len(stream)/8] {
					check(t.Add(stream[i][:], 1))
				}
			})()
		}},
	}
}

// mapSide sizes its map in advance and keeps its memory, so that it never grows or faults.
func mapSide(stream []key) side {
	counts := make(map[key]uint64, flows)
	return side{"`map[[13]byte]uint64`", func() time.Duration {
		for k := range counts {
			delete(counts, k)
		}
		return timed(func() {
			for i := range stream {
				counts[stream[i]]++
			}
		})
	}}
}

func median(values []float64) float64 {
	sort.Float64s(values)
	return values[len(values)/2]
}

// rounds is more for the monitor's short stream, where one disturbance spoils a whole lap.
func rounds(n int) int {
	if n < packets {
		return 21
	}
	return 9
}

// race runs the sides in turn, and prints the medians of their speeds and of their ratios to C.
func race(title, items string, n int, c func() time.Duration, others ...side) {
	if len(os.Args) > 1 && !regexp.MustCompile(os.Args[1]).MatchString(title) {
		return
	}
	sides := append([]side{{"C, batches of 256", c}}, others...)
	speeds, ratios := make([][]float64, len(sides)), make([][]float64, len(sides))
	for round := 0; round < rounds(n); round++ {
		for i, s := range sides {
			speeds[i] = append(speeds[i], float64(n)/s.run().Seconds()/1e6)
			ratios[i] = append(ratios[i], speeds[i][round]/speeds[0][round])
		}
	}
	fmt.Printf("\n| %s, %s | M %s/s | Against C |\n|---|--:|--:|\n", title, runtime.Version(), items)
	for i, s := range sides {
		fmt.Printf("| %s | %.0f | %.2f |\n", s.name, median(speeds[i]), median(ratios[i]))
	}
}

func main() {
	stream := workload()
	keys := (*C.uint8_t)(unsafe.Pointer(&stream[0]))

	buffer, places := frames(stream[:packets/4])
	raceMonitor("Monitor, `flow`", "flow", buffer, places)
	raceMonitor("Monitor, the default views", "", buffer, places)

	race("TopK", "keys", packets, func() time.Duration {
		var t *C.flowtally_topk
		checkC(C.flowtally_topk_new(&C.flowtally_topk_config{struct_size: C.sizeof_flowtally_topk_config}, &t, nil))
		defer C.flowtally_topk_free(t)
		return timed(func() { checkC(C.topk_loop(t, keys, packets, batch)) })
	}, goSides(stream, func() table { return must(flowtally.NewTopK(flowtally.TopKConfig{})) })...)

	race("Sketch", "keys", packets, func() time.Duration {
		var t *C.flowtally_sketch
		checkC(C.flowtally_sketch_new(&C.flowtally_sketch_config{
			struct_size: C.sizeof_flowtally_sketch_config, memory_bytes: sketchBytes}, &t, nil))
		defer C.flowtally_sketch_free(t)
		return timed(func() { checkC(C.sketch_loop(t, keys, packets, batch)) })
	}, goSides(stream, func() table {
		return must(flowtally.NewSketch(flowtally.SketchConfig{MemoryBytes: sketchBytes}))
	})...)

	race("Histogram", "keys", packets, func() time.Duration {
		var t *C.flowtally_histogram
		checkC(C.flowtally_histogram_new(&C.flowtally_histogram_config{
			struct_size: C.sizeof_flowtally_histogram_config, capacity: flows, key_len: 13}, &t, nil))
		defer C.flowtally_histogram_free(t)
		return timed(func() { checkC(C.histogram_loop(t, keys, packets, batch)) })
	}, append(goSides(stream, func() table {
		return must(flowtally.NewHistogram(flowtally.HistogramConfig{Capacity: flows, KeyLen: 13}))
	}), mapSide(stream))...)
}
