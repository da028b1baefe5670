package flowtally

// #include "verbs.h"
import "C"

import (
	"net/netip"
	"unsafe"
)

// MaxViews is the most views in one Monitor.
const MaxViews = C.FLOWTALLY_MAX_VIEWS

// Fields is a set of a flow's fields.
type Fields uint32

// The members of Fields.
const (
	FieldSrc      Fields = C.FLOWTALLY_FIELD_SRC
	FieldDst      Fields = C.FLOWTALLY_FIELD_DST
	FieldSrcPort  Fields = C.FLOWTALLY_FIELD_SPORT
	FieldDstPort  Fields = C.FLOWTALLY_FIELD_DPORT
	FieldProtocol Fields = C.FLOWTALLY_FIELD_PROTO
)

// PrefixLens is how many bits of an address a view keeps.
type PrefixLens struct{ IPv4, IPv6 int }

func (l PrefixLens) of(address netip.Addr) netip.Prefix {
	if address.Is4() {
		return netip.PrefixFrom(address, l.IPv4)
	}
	return netip.PrefixFrom(address, l.IPv6)
}

// View is one way in which a Monitor groups its frames.
type View struct {
	Text     string // As it was written, in lower case and without extra spaces.
	Unit     Unit   // That of its estimates and its threshold.
	Fields   Fields // Those that make a group.
	Distinct Fields // Those of "distinct=".
	Src, Dst PrefixLens
	Both     bool // The two directions are one group.
}

// Views describes the views, in the order of their numbers.
func (m *Monitor) Views() (views []View, err error) {
	_, err = m.shared(func(ptr unsafe.Pointer) (reply C.reply) {
		stats := C.flowtally_monitor_stats{struct_size: C.sizeof_flowtally_monitor_stats}
		reply.status = C.flowtally_monitor_get_stats((*C.flowtally_monitor)(ptr), 0, &stats)
		views = make([]View, stats.views)
		for i := 0; i < len(views) && reply.status == C.FLOWTALLY_OK; i++ {
			views[i], reply.status = viewOf(ptr, number(i))
		}
		return reply
	})
	return views, err
}

func viewOf(monitor unsafe.Pointer, view C.uint32_t) (View, C.flowtally_status) {
	c := C.flowtally_view{struct_size: C.sizeof_flowtally_view}
	status := C.flowtally_monitor_get_view((*C.flowtally_monitor)(monitor), view, &c)
	return View{
		Text:     C.GoString(&c.text[0]),
		Unit:     Unit(c.unit),
		Fields:   Fields(c.fields),
		Distinct: Fields(c.distinct_fields),
		Src:      PrefixLens{int(c.src_ipv4_prefix_len), int(c.src_ipv6_prefix_len)},
		Dst:      PrefixLens{int(c.dst_ipv4_prefix_len), int(c.dst_ipv6_prefix_len)},
		Both:     c.both != 0,
	}, status
}
