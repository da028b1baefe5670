// Bench compares counting from Go with the same batches from C, and with a Go map.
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
LOOP(sketch)
LOOP(histogram)
*/
import "C"

import (
	"fmt"
	"log"
	"math"
	"math/rand"
	"runtime"
	"sort"
	"time"
	"unsafe"

	"flowtally"
)

const (
	packets     = 1 << 21
	flows       = 1 << 18
	batch       = 256
	rounds      = 15
	sketchBytes = 1 << 20
)

type key = [flowtally.IPv4KeyLen]byte

type table interface {
	flowtally.BatchAdder
	flowtally.Structure
	Add(key []byte, weight uint64) error
}

// A side counts the whole stream in a table that starts empty.
type side struct {
	name  string
	clear func()
	count func()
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

func goSides(t table, stream []key) []side {
	clear, adder := func() { check(t.Clear()) }, flowtally.NewAdder(t)
	return []side{
		{"Go, batches of 256", clear, func() {
			for at := 0; at < len(stream); at += batch {
				must(t.AddBatch(flowtally.KeysOf(stream[at:at+batch]), nil))
			}
		}},
		{"Go, `Adder`", clear, func() {
			for i := range stream {
				check(adder.Add(stream[i][:], 1))
			}
			check(adder.Flush())
		}},
		{"Go, `Add`", clear, func() {
			for i := range stream {
				check(t.Add(stream[i][:], 1))
			}
		}},
	}
}

// mapSide keeps the map's memory between rounds, as the other sides do.
func mapSide(stream []key) side {
	counts := make(map[key]uint64, flows)
	clear := func() {
		for k := range counts {
			delete(counts, k)
		}
	}
	return side{"`map[[13]byte]uint64`", clear, func() {
		for i := range stream {
			counts[stream[i]]++
		}
	}}
}

// race runs the sides in turn, and prints each one's median speed beside the first one's.
func race(title string, sides []side) {
	times := make([][]float64, len(sides))
	for round := 0; round < rounds; round++ {
		for i, s := range sides {
			s.clear()
			start := time.Now()
			s.count()
			times[i] = append(times[i], time.Since(start).Seconds())
		}
	}
	fmt.Printf("\n| %s | M keys/s | Against C |\n|---|---|---|\n", title)
	for i, s := range sides {
		sort.Float64s(times[i])
		median := times[i][rounds/2]
		fmt.Printf("| %s | %.0f | %.2f |\n", s.name, packets/median/1e6, times[0][rounds/2]/median)
	}
}

func mapBytes(stream []key) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mapSide(stream).count()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func main() {
	fmt.Println(runtime.Version(), flowtally.SIMDLevel())
	stream := workload()
	keys := (*C.uint8_t)(unsafe.Pointer(&stream[0]))

	var cSketch *C.flowtally_sketch
	checkC(C.flowtally_sketch_new(&C.flowtally_sketch_config{
		struct_size: C.sizeof_flowtally_sketch_config, memory_bytes: sketchBytes}, &cSketch, nil))
	sketch := must(flowtally.NewSketch(flowtally.SketchConfig{MemoryBytes: sketchBytes}))
	race("Sketch", append([]side{{
		"C, batches of 256",
		func() { checkC(C.flowtally_sketch_clear(cSketch)) },
		func() { checkC(C.sketch_loop(cSketch, keys, packets, batch)) },
	}}, goSides(sketch, stream)...))

	var cHistogram *C.flowtally_histogram
	checkC(C.flowtally_histogram_new(&C.flowtally_histogram_config{
		struct_size: C.sizeof_flowtally_histogram_config, capacity: flows, key_len: 13}, &cHistogram, nil))
	histogram := must(flowtally.NewHistogram(flowtally.HistogramConfig{Capacity: flows, KeyLen: 13}))
	race("Histogram", append([]side{{
		"C, batches of 256",
		func() { checkC(C.flowtally_histogram_clear(cHistogram)) },
		func() { checkC(C.histogram_loop(cHistogram, keys, packets, batch)) },
	}}, append(goSides(histogram, stream), mapSide(stream))...))
	fmt.Printf("\nMemory: histogram %d KiB, map %d KiB\n", histogram.MemoryBytes()>>10, mapBytes(stream)>>10)
}
