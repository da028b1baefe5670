package main

/*
#include <flowtally.h>

// C has the offsets and lengths ready, as Go has its Frames.
static int monitor_loop(flowtally_monitor *m, const uint8_t *buffer, size_t len, const size_t *offsets,
                        const uint32_t *captured, const uint32_t *wire, size_t n, size_t batch) {
  int status = 0;
  for (size_t at = 0; at < n; at += batch)
    status |= flowtally_monitor_add_burst(m, 0, FLOWTALLY_LINK_ETHERNET, buffer, len, offsets + at,
                                          captured + at, wire + at, batch);
  return status;
}
*/
import "C"

import (
	"runtime"
	"time"

	"flowtally"
)

// slot is the room for a frame's headers. Each packet has its own, so they come from memory.
const slot = 64

// frames makes a UDP frame of each key. A fifth of the flows are IPv6.
func frames(stream []key) ([]byte, []flowtally.Frame) {
	buffer, places := make([]byte, len(stream)*slot), make([]flowtally.Frame, len(stream))
	for i, k := range stream {
		ip := buffer[i*slot+12:][:0]
		if k[12]%5 == 0 {
			ip = append(ip, 0x86, 0xdd, 0x60, 0, 0, 0, 0, 10, 17, 64)
			ip = append(append(ip, k[:8]...), make([]byte, 24)...)
		} else {
			ip = append(append(ip, 0x08, 0, 0x45, 0, 0, 50, 0, 0, 0, 0, 64, 17, 0, 0), k[:8]...)
		}
		_ = append(ip, k[8:12]...)
		places[i] = flowtally.Frame{Offset: i * slot, CapturedLen: slot, WireLen: uint32(64 + i%1400)}
	}
	return buffer, places
}

func raceMonitor(title, views string, buffer []byte, places []flowtally.Frame) {
	n := len(places)
	offsets, captured, wire := make([]C.size_t, n), make([]C.uint32_t, n), make([]C.uint32_t, n)
	for i, p := range places {
		offsets[i], captured[i], wire[i] = C.size_t(p.Offset), C.uint32_t(p.CapturedLen), C.uint32_t(p.WireLen)
	}
	config := C.flowtally_monitor_config{struct_size: C.sizeof_flowtally_monitor_config}
	if views != "" {
		config.views = C.CString(views)
	}
	fromC := func() time.Duration {
		var m *C.flowtally_monitor
		checkC(C.flowtally_monitor_new(&config, &m, nil))
		defer C.flowtally_monitor_free(m)
		return timed(func() {
			checkC(C.monitor_loop(m, (*C.uint8_t)(&buffer[0]), C.size_t(len(buffer)), &offsets[0],
				&captured[0], &wire[0], C.size_t(n), batch))
		})
	}
	with := func(count func(*flowtally.Monitor)) func() time.Duration {
		return func() time.Duration {
			m := must(flowtally.NewMonitor(flowtally.MonitorConfig{Views: views}))
			defer m.Close()
			return timed(func() { count(m) })
		}
	}
	batches := func(yields bool) func(*flowtally.Monitor) {
		return func(m *flowtally.Monitor) {
			for at := 0; at < n; at += batch {
				must(m.AddFrames(0, flowtally.LinkEthernet, buffer, places[at:at+batch]))
				if yields && at%(yieldEvery*batch) == 0 {
					runtime.Gosched()
				}
			}
		}
	}
	race(title, "packets", n, fromC,
		side{"Go, batches of 256", with(batches(false))},
		side{yielding, with(batches(true))},
		side{"Go, `FrameAdder`", with(func(m *flowtally.Monitor) {
			adder := must(flowtally.NewFrameAdder(m, 0, flowtally.LinkEthernet))
			for i, p := range places {
				check(adder.Add(time.Unix(1, int64(i)), buffer[p.Offset:][:slot], int(p.WireLen)))
			}
			check(adder.Flush())
		})})
}
