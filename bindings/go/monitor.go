package flowtally

// #include <stdlib.h>
// #include "monitor.h"
import "C"

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unsafe"
)

// Monitor takes frames, and lists the heaviest groups of each of several views, interval by
// interval.
//
// A method that adds takes the number of a writer, which is below MonitorConfig.Writers. Goroutines
// with different numbers add in parallel, while others read and close intervals. Two that use one
// number at once may get ErrBusy.
//
// A method that reads takes the number of a view, from 0, and how many of the latest closed
// intervals to cover. 0 intervals is all that is kept, and the open one too.
//
// Clear is ErrUnsupported: a Monitor forgets as its intervals close.
type Monitor struct{ structure }

// MonitorConfig has the settings of a Monitor.
type MonitorConfig struct {
	Views       string        // Such as "flow; dst/24 by=bytes distinct=src". Empty: the default views.
	MemoryBytes uint64        // For one view, one writer and one interval. The default is 256 KiB.
	Seed        uint64        // Use RandomSeed for traffic that strangers control.
	Interval    time.Duration // 0: one interval, which never closes.
	Intervals   uint32        // How many closed intervals are kept. The default is 1.
	Writers     uint32        // How many goroutines add at once. The default is 1.
	K           uint32        // Each view lists at least its K heaviest groups. The default is 128.
	Inner       uint32        // How many tunnels to enter, up to MaxInner.
	Unit        Unit          // For views without "by=". The default is packets.
	Name        string        // Names the probe in snapshots. Up to 255 bytes without control characters.
}

// NewMonitor makes an empty Monitor.
func NewMonitor(config MonitorConfig) (*Monitor, error) {
	if config.Interval < 0 {
		return nil, fmt.Errorf("%w: Interval is negative", ErrInvalid)
	}
	if strings.ContainsRune(config.Views, 0) {
		return nil, fmt.Errorf("%w: Views holds a NUL", ErrInvalid)
	}
	if strings.ContainsRune(config.Name, 0) {
		return nil, fmt.Errorf("%w: Name holds a NUL", ErrInvalid)
	}
	c := C.flowtally_monitor_config{
		struct_size:  C.sizeof_flowtally_monitor_config,
		memory_bytes: C.uint64_t(config.MemoryBytes),
		seed:         C.uint64_t(config.Seed),
		interval_ns:  C.uint64_t(config.Interval),
		intervals:    C.uint32_t(config.Intervals),
		writers:      C.uint32_t(config.Writers),
		k:            C.uint32_t(config.K),
		inner:        C.uint32_t(config.Inner),
		unit:         C.uint32_t(config.Unit),
	}
	if config.Views != "" {
		c.views = C.CString(config.Views)
		defer C.free(unsafe.Pointer(c.views))
	}
	if config.Name != "" {
		c.name = C.CString(config.Name)
		defer C.free(unsafe.Pointer(c.name))
	}
	return create[Monitor](C.KIND_MONITOR, unsafe.Pointer(&c))
}

// Name is the probe's name, such as a loaded Monitor's. It is empty if there is none, or after Close.
func (m *Monitor) Name() (name string) {
	m.shared(func(ptr unsafe.Pointer) C.reply {
		name = C.GoString(C.flowtally_monitor_name((*C.flowtally_monitor)(ptr)))
		return C.reply{}
	})
	return name
}

// shared makes a call beside any others but Close and UnmarshalBinary. The library keeps a
// Monitor's writers and readers apart by itself.
func (m *Monitor) shared(f func(ptr unsafe.Pointer) C.reply) (uint64, error) {
	return m.h.read(func(_ C.int, ptr unsafe.Pointer) C.reply { return f(ptr) })
}

// number is a writer, a view or a count of intervals. What C cannot hold becomes one that it refuses.
func number(n int) C.uint32_t {
	if uint64(n) > math.MaxUint32 {
		return math.MaxUint32
	}
	return C.uint32_t(n)
}

// AddFrames counts any number of frames that lie in one buffer. It stops at the first that reaches
// beyond the buffer, and returns how many it took. For one frame at a time there is FrameAdder.
func (m *Monitor) AddFrames(writer int, link LinkType, buffer []byte, frames []Frame) (int, error) {
	return applied(m.shared(func(ptr unsafe.Pointer) C.reply {
		return C.monitor_add_frames(ptr, number(writer), C.uint32_t(link), octets(buffer), size(buffer),
			(*C.frame)(pointer(frames)), size(frames))
	}))
}

// C reads a slice of Frames in place. This compiles only while the two are of one size.
var _ [unsafe.Sizeof(Frame{})]byte = [C.sizeof_frame]byte{}

// AddFlows counts flow keys, each with its packets, bytes and TCP flags. Nil packets are 1 each, and
// nil bytes or flags are 0. It stops at the first refused flow, and returns how many it applied.
func (m *Monitor) AddFlows(writer int, keys Keys, packets, bytes []uint64, tcpFlags []uint8) (int, error) {
	if !noneOr(keys.n, packets) || !noneOr(keys.n, bytes) || !noneOr(keys.n, tcpFlags) {
		return 0, errLengths
	}
	return applied(m.shared(func(ptr unsafe.Pointer) C.reply {
		data, keyLen, stride, n := keys.forC()
		return C.monitor_add_flows(ptr, number(writer), data, keyLen, stride, n,
			words(packets), words(bytes), octets(tcpFlags))
	}))
}

// The times whose Unix nanoseconds an int64 holds, without those before 1970.
var firstTime, lastTime = time.Unix(0, 0), time.Unix(0, math.MaxInt64)

// Advance tells the time, and closes the intervals that have ended. They start at multiples of
// Interval in Unix time, and the first call opens the first. An earlier time than the last changes
// nothing.
func (m *Monitor) Advance(now time.Time) error {
	if now.Before(firstTime) || now.After(lastTime) {
		return fmt.Errorf("%w: the time %v is before 1970 or after 2262", ErrInvalid, now)
	}
	return justError(m.shared(func(ptr unsafe.Pointer) C.reply {
		return C.monitor_advance(ptr, C.uint64_t(now.UnixNano()))
	}))
}

// MarshalWindow returns a snapshot of the latest closed intervals. MarshalBinary is MarshalWindow(0).
func (m *Monitor) MarshalWindow(intervals int) ([]byte, error) {
	return collect(m.h, func(_ C.int, ptr unsafe.Pointer, buffer []byte) C.reply {
		return C.monitor_save(ptr, number(intervals), octets(buffer), size(buffer))
	})
}

// UnmarshalBinary replaces the settings and counts with those of a snapshot, which need not be
// trusted. The Monitor then has one writer, and one interval that holds all that was saved. It works
// on a zero Monitor.
func (m *Monitor) UnmarshalBinary(snapshot []byte) error {
	return m.unmarshal(C.KIND_MONITOR, snapshot)
}

// Merge adds all that other holds to the open interval. It may have any size. An ErrMismatch says
// whether the views, their units, the seed or Inner differ.
func (m *Monitor) Merge(other *Monitor) error {
	var why *C.char
	err := m.h.readPair(other.h, func(_ C.int, ptr, other unsafe.Pointer) C.reply {
		a, b := (*C.flowtally_monitor)(ptr), (*C.flowtally_monitor)(other)
		return C.reply{status: C.flowtally_monitor_merge(a, b, &why)}
	})
	return explained(err, why)
}
