package flowtally

// #include "monitor.h"
import "C"

import (
	"net/netip"
	"time"
	"unsafe"
)

// Group is one row of a view. A field outside the view is zero, so such a prefix is not IsValid.
type Group struct {
	Src, Dst         netip.Prefix // A whole address is a /32 or a /128.
	SrcPort, DstPort uint16
	Protocol         uint8
	Text             string // Those of the above that the view has, such as "dst 192.0.2.0/24".

	Estimate       uint64 // In the view's unit. Never too low.
	Packets, Bytes uint64 // Seen while the group was listed. Never too high.
	Distinct       uint64 // Estimated distinct values while it was listed; 0 without "distinct=".
}

// Flow is a flow of the group, such as Get takes.
func (g Group) Flow() Flow {
	src, dst := netip.AddrPortFrom(g.Src.Addr(), g.SrcPort), netip.AddrPortFrom(g.Dst.Addr(), g.DstPort)
	return Flow{src, dst, g.Protocol}
}

// Top lists up to n of a view's heaviest groups, heaviest first; the whole list if n is negative.
func (m *Monitor) Top(view, intervals, n int) (groups []Group, err error) {
	// One turn at the lock for it all, so that UnmarshalBinary cannot change the view meanwhile.
	_, err = m.shared(func(ptr unsafe.Pointer) C.reply {
		described, status := viewOf(ptr, number(view))
		var rows []C.flowtally_group
		if status == C.FLOWTALLY_OK {
			rows, status = list(n, func(rows []C.flowtally_group) C.reply {
				return C.monitor_top(ptr, number(view), number(intervals),
					(*C.flowtally_group)(pointer(rows)), size(rows))
			})
		}
		groups = make([]Group, len(rows))
		for i := range rows {
			row := &rows[i]
			var text [C.FLOWTALLY_VIEW_TEXT_LEN]C.char
			C.monitor_format(ptr, number(view), row, &text[0], size(text[:])) // Any group fits.
			groups[i] = described.group(row, C.GoString(&text[0]))
		}
		return C.reply{status: status}
	})
	if err != nil {
		return nil, err
	}
	return groups, nil
}

func (v *View) group(row *C.flowtally_group, text string) Group {
	flow, _ := FlowOf(unsafe.Slice((*byte)(&row.key[0]), row.key_len))
	group := Group{
		SrcPort:  flow.Src.Port(),
		DstPort:  flow.Dst.Port(),
		Protocol: flow.Protocol,
		Text:     text,
		Estimate: uint64(row.estimate),
		Packets:  uint64(row.packets),
		Bytes:    uint64(row.bytes),
		Distinct: uint64(row.distinct),
	}
	if v.Fields&FieldSrc != 0 {
		group.Src = v.Src.of(flow.Src.Addr())
	}
	if v.Fields&FieldDst != 0 {
		group.Dst = v.Dst.of(flow.Dst.Addr())
	}
	return group
}

// Get estimates the count of the group that a flow belongs to. It is never too low. Fields outside
// the view can be left zero.
func (m *Monitor) Get(view, intervals int, flow Flow) (uint64, error) {
	// A missing address would make the key an IPv6 one.
	if src, dst := flow.Src.Addr(), flow.Dst.Addr(); !src.Is6() && !dst.Is6() {
		flow.Src, flow.Dst = orIPv4Zero(flow.Src), orIPv4Zero(flow.Dst)
	}
	key := flow.Key()
	return m.shared(func(ptr unsafe.Pointer) C.reply {
		return C.monitor_get(ptr, number(view), number(intervals), octets(key), size(key))
	})
}

func orIPv4Zero(end netip.AddrPort) netip.AddrPort {
	if end.Addr().IsValid() {
		return end
	}
	return netip.AddrPortFrom(netip.IPv4Unspecified(), end.Port())
}

// ViewTotals is what one view counted.
type ViewTotals struct {
	Packets, Bytes uint64    // All that the view selected. Exact.
	Threshold      uint64    // No group outside the list has a true count above this.
	Groups         uint64    // The estimated number of distinct groups.
	Start, End     time.Time // Zero if the Monitor was never told the time.
}

// Totals sums a view up.
func (m *Monitor) Totals(view, intervals int) (ViewTotals, error) {
	c := C.flowtally_view_totals{struct_size: C.sizeof_flowtally_view_totals}
	_, err := m.shared(func(ptr unsafe.Pointer) C.reply {
		return C.reply{status: C.flowtally_monitor_get_totals((*C.flowtally_monitor)(ptr), number(view), number(intervals), &c)}
	})
	start, end := period(c.start_ns, c.end_ns)
	return ViewTotals{
		Packets:   uint64(c.packets),
		Bytes:     uint64(c.bytes),
		Threshold: uint64(c.threshold),
		Groups:    uint64(c.groups),
		Start:     start,
		End:       end,
	}, err
}

func period(startNs, endNs C.uint64_t) (start, end time.Time) {
	if startNs == 0 && endNs == 0 {
		return time.Time{}, time.Time{}
	}
	return time.Unix(int64(startNs/1e9), int64(startNs%1e9)), time.Unix(int64(endNs/1e9), int64(endNs%1e9))
}

// MonitorStats is what became of a Monitor's frames, and its settings.
type MonitorStats struct {
	Frames, Bytes uint64    // Frames is the sum of the next three.
	Counted       uint64    // Those that had a flow.
	NotIP         uint64    // Those that surely had none, such as ARP.
	Unreadable    uint64    // Those that may hide one: cut short, malformed or encrypted.
	Start, End    time.Time // Zero if the Monitor was never told the time.
	MemoryBytes   uint64
	Seed          uint64
	Interval      time.Duration
	Intervals     uint32
	Writers       uint32
	K             uint32
	Inner         uint32
	Unit          Unit
}

// Stats accounts for the frames of some intervals, and reports the settings.
func (m *Monitor) Stats(intervals int) (MonitorStats, error) {
	c := C.flowtally_monitor_stats{struct_size: C.sizeof_flowtally_monitor_stats}
	_, err := m.shared(func(ptr unsafe.Pointer) C.reply {
		return C.reply{status: C.flowtally_monitor_get_stats((*C.flowtally_monitor)(ptr), number(intervals), &c)}
	})
	start, end := period(c.start_ns, c.end_ns)
	return MonitorStats{
		Frames:      uint64(c.frames),
		Bytes:       uint64(c.bytes),
		Counted:     uint64(c.counted),
		NotIP:       uint64(c.not_ip),
		Unreadable:  uint64(c.unreadable),
		Start:       start,
		End:         end,
		MemoryBytes: uint64(c.memory_bytes),
		Seed:        uint64(c.seed),
		Interval:    time.Duration(c.interval_ns),
		Intervals:   uint32(c.intervals),
		Writers:     uint32(c.writers),
		K:           uint32(c.k),
		Inner:       uint32(c.inner),
		Unit:        Unit(c.unit),
	}, err
}
