package flowtally

import (
	"fmt"
	"math/rand"
	"net/netip"
	"strings"
	"testing"
	"time"
)

var noon = time.Unix(1700000000, 0)

// frameOf is a raw IP frame of a flow, which has all TCP flags clear.
func frameOf(flow Flow) []byte {
	key := flow.Key()
	header := []byte{0x45, 0, 0, 40, 0, 0, 0, 0, 64, flow.Protocol, 0, 0}
	if len(key) == IPv6KeyLen {
		header = []byte{0x60, 0, 0, 0, 0, 20, flow.Protocol, 64}
	}
	return append(append(header, key[:len(key)-1]...), make([]byte, 16)...)
}

func randomFlow(random *rand.Rand) Flow {
	format := []string{"10.0.%d.%d:%d", "[2001:db8:%d::%d]:%d"}[random.Intn(2)]
	end := func() netip.AddrPort {
		return netip.MustParseAddrPort(fmt.Sprintf(format, random.Intn(3), random.Intn(2), 80+random.Intn(2)))
	}
	return Flow{end(), end(), 6}
}

func whole(frame []byte) []Frame { return []Frame{{CapturedLen: uint32(len(frame))}} }

func TestEachIntervalMatchesAMap(t *testing.T) {
	m := must(NewMonitor(MonitorConfig{Views: "flow; dst/24/48 by=bytes", K: 512, Interval: time.Second, Intervals: 3}))
	adder, random := must(NewFrameAdder(m, 0, LinkRawIP)), rand.New(rand.NewSource(1))
	flows, prefixes := map[Flow]uint64{}, map[netip.Prefix]uint64{}
	reused := make([]byte, 1500)
	// Three seconds of frames, and the first of a fourth, which closes the third.
	for ms := 0; ms <= 3000; ms++ {
		flow, wireLen := randomFlow(random), 100+random.Intn(1400)
		copy(reused, frameOf(flow))
		is(t, adder.Add(noon.Add(time.Duration(ms)*time.Millisecond), reused[:wireLen-random.Intn(30)], wireLen), nil)
		if 1000 <= ms && ms < 3000 {
			flows[flow]++
			prefixes[must(flow.Dst.Addr().Prefix(map[int]int{32: 24, 128: 48}[flow.Dst.Addr().BitLen()]))] += uint64(wireLen)
		}
	}

	listedFlows, listedPrefixes := map[Flow]uint64{}, map[netip.Prefix]uint64{}
	for _, group := range must(m.Top(0, 2, -1)) {
		listedFlows[group.Flow()] = group.Estimate
		equal(t, group.Src.IsSingleIP() && group.Packets == group.Estimate, true)
	}
	for _, group := range must(m.Top(1, 2, -1)) {
		listedPrefixes[group.Dst] = group.Bytes
		equal(t, []any{group.Src, group.Text}, []any{netip.Prefix{}, "dst " + group.Dst.String()})
		equal(t, must(m.Get(1, 2, group.Flow())), group.Estimate)
	}
	equal(t, listedFlows, flows)
	equal(t, listedPrefixes, prefixes)
	equal(t, len(must(m.Top(0, 2, 3))), 3)

	totals := must(m.Totals(0, 2))
	equal(t, []any{totals.Packets, totals.Start, totals.End}, []any{uint64(2000), noon.Add(time.Second), noon.Add(3 * time.Second)})
	equal(t, must(must(Load(must(m.MarshalWindow(2)))).(*Monitor).Totals(0, 0)), totals)
	equal(t, must(m.Stats(0)).Counted, 3000)
	is(t, adder.Flush(), nil)
	equal(t, must(m.Stats(0)).Counted, 3001)
}

func TestWithoutIntervalsTheFramesGiveThePeriod(t *testing.T) {
	m := must(NewMonitor(MonitorConfig{}))
	adder := must(NewFrameAdder(m, 0, LinkRawIP))
	is(t, adder.Add(time.Time{}, udp, 0), nil)
	is(t, adder.Flush(), nil)
	equal(t, must(m.Stats(0)).End.IsZero(), true)
	for _, seconds := range []time.Duration{0, 9, 4} {
		is(t, adder.Add(noon.Add(seconds*time.Second), udp[:3], 60), nil)
	}
	is(t, adder.Flush(), nil)
	stats := must(m.Stats(0))
	equal(t, []time.Time{stats.Start, stats.End}, []time.Time{noon, noon.Add(9 * time.Second)})
	equal(t, []uint64{stats.Frames, stats.Counted, stats.Unreadable, stats.Bytes}, []uint64{4, 1, 3, 24 + 180})
}

func TestWritersAndAReaderLoseNothing(t *testing.T) {
	const writers, frames = 3, 20000
	m := must(NewMonitor(MonitorConfig{Views: "flow", Writers: writers, Interval: time.Second}))
	is(t, m.Advance(noon), nil)
	now, counted := noon, uint64(0)
	closeInterval := func() {
		now = now.Add(time.Second)
		is(t, m.Advance(now), nil)
		counted += must(m.Get(0, 1, udpFlow))
	}
	inParallel(writers+1, func(i int) {
		if i == writers {
			for round := 0; round < 50; round++ {
				closeInterval()
			}
			return
		}
		adder := must(NewFrameAdder(m, i, LinkRawIP))
		for sent := 0; sent < frames; sent++ {
			is(t, adder.Add(time.Time{}, udp, 0), nil)
		}
		is(t, adder.Flush(), nil)
	})
	closeInterval()
	equal(t, counted, writers*frames)
}

func TestFlowRecordsAndViews(t *testing.T) {
	m := must(NewMonitor(MonitorConfig{Views: "DST/16 flags=syn distinct=src; proto,dport", Unit: UnitBytes}))
	views := must(m.Views())
	equal(t, views[0], View{Text: views[0].Text, Unit: UnitBytes, Fields: FieldDst, Distinct: FieldSrc, Dst: PrefixLens{16, 32}})
	equal(t, []any{len(views), views[1].Fields, strings.HasPrefix(views[0].Text, "dst/16")}, []any{2, FieldProtocol | FieldDstPort, true})

	var keys []byte
	for _, src := range []string{"192.0.2.1:1", "192.0.2.2:1", "192.0.2.3:1"} {
		keys = Flow{netip.MustParseAddrPort(src), netip.MustParseAddrPort("10.1.2.3:443"), 6}.AppendKey(keys)
	}
	const syn, ack = 2, 16
	batch := Packed(bytesField(keys), IPv4KeyLen)
	equal(t, must(m.AddFlows(0, batch, []uint64{1, 2, 4}, []uint64{10, 20, 40}, bytesField([]byte{syn, syn, ack}))), 3)
	equal(t, must(m.Top(0, 0, -1)), []Group{{
		Dst: netip.MustParsePrefix("10.1.0.0/16"), Text: "dst 10.1.0.0/16", Estimate: 30, Packets: 3, Bytes: 30, Distinct: 2}})
	equal(t, must(m.Get(1, 0, Flow{Dst: netip.AddrPortFrom(netip.Addr{}, 443), Protocol: 6})), 70)
	is(t, errorFrom(m.AddFlows(0, batch, nil, []uint64{1}, nil)), ErrInvalid)
}

func TestMonitorsMergeAndLoad(t *testing.T) {
	probe, fleet := must(NewMonitor(MonitorConfig{MemoryBytes: 1 << 20})), must(NewMonitor(MonitorConfig{}))
	must(probe.AddFrames(0, LinkRawIP, bytesField(tcp), field([1]Frame{whole(tcp)[0]})[:]))
	var loaded Monitor
	is(t, loaded.UnmarshalBinary(must(fleet.MarshalBinary())), nil)
	is(t, loaded.UnmarshalBinary(must(probe.MarshalBinary())), nil)
	is(t, fleet.Merge(probe), nil)
	is(t, fleet.Merge(&loaded), nil)
	equal(t, must(fleet.Get(0, 0, tcpFlow)), 2)
	names(t, fleet.Merge(must(NewMonitor(MonitorConfig{Seed: 1}))), ErrMismatch, "seed")
}

func TestMonitorRefusals(t *testing.T) {
	names(t, errorFrom(NewMonitor(MonitorConfig{Views: "dst/33"})), ErrInvalid, "prefix")
	names(t, errorFrom(NewMonitor(MonitorConfig{Views: "src\x00dst"})), ErrInvalid, "NUL")
	names(t, errorFrom(NewMonitor(MonitorConfig{Interval: -1})), ErrInvalid, "Interval")

	m := must(NewMonitor(MonitorConfig{Views: "flow"}))
	names(t, errorFrom(NewFrameAdder(m, 1, LinkRawIP)), ErrInvalid, "writer")
	names(t, errorFrom(NewFrameAdder(m, 0, 65000)), ErrUnsupported, "link")
	names(t, m.Advance(time.Time{}), ErrInvalid, "1970")
	for _, bad := range []int{-1, 2} {
		is(t, errorFrom(m.Top(bad, 0, 1)), ErrInvalid)
		is(t, errorFrom(m.Totals(0, bad)), ErrInvalid)
		is(t, errorFrom(m.AddFrames(bad, LinkRawIP, nil, nil)), ErrInvalid)
	}
	is(t, m.Clear(), ErrUnsupported)

	for _, beyond := range []Frame{{1, 24, 0}, {-1, 1, 0}, {25, 0, 0}} {
		done, err := m.AddFrames(0, LinkRawIP, udp, append(make([]Frame, 300), beyond, Frame{}))
		equal(t, []any{done, err}, []any{300, ErrInvalid})
	}
	equal(t, must(m.Stats(0)).Frames, 900)

	adder := must(NewFrameAdder(m, 0, LinkRawIP))
	is(t, adder.Add(time.Unix(-5, 0), udp, 100), ErrInvalid)
	is(t, adder.Add(noon, udp, 100), nil)
	equal(t, m.MemoryBytes() > 0, true)
	equal(t, must(m.Get(0, 0, udpFlow)), 1)
	is(t, m.Close(), nil)
	equal[error](t, adder.Flush(), &RefusedError{ErrClosed, 1, 100})
	is(t, errorFrom(m.Top(0, 0, 1)), ErrClosed)
}

func TestFramesDoNotAllocate(t *testing.T) {
	m, frames := must(NewMonitor(MonitorConfig{Interval: time.Second})), whole(udp)
	adder, now := must(NewFrameAdder(m, 0, LinkRawIP)), noon
	equal(t, testing.AllocsPerRun(20, func() {
		must(m.AddFrames(0, LinkRawIP, udp, frames))
		for i := 0; i < 600; i++ {
			now = now.Add(2 * time.Millisecond)
			_ = adder.Add(now, udp, 0)
		}
	}), 0)
}

func TestANameIsSavedAndNotMerged(t *testing.T) {
	east, sum := must(NewMonitor(MonitorConfig{Name: "Zürich east"})), must(NewMonitor(MonitorConfig{}))
	equal(t, must(Load(must(east.MarshalBinary()))).(*Monitor).Name(), "Zürich east")
	is(t, sum.Merge(east), nil)
	equal(t, sum.Name(), "")
	is(t, east.Close(), nil)
	equal(t, east.Name(), "")
	for _, name := range []string{"a\x00b", "a\nb", "\xff", strings.Repeat("x", 256)} {
		_, err := NewMonitor(MonitorConfig{Name: name})
		is(t, err, ErrInvalid)
	}
}
