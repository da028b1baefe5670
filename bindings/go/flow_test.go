package flowtally

import (
	"bytes"
	"net/netip"
	"testing"
)

var (
	udp     = []byte{0x45, 0, 0, 28, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 10, 0, 0, 2, 0, 53, 1, 0}
	udpFlow = Flow{netip.MustParseAddrPort("192.0.2.1:53"), netip.MustParseAddrPort("10.0.0.2:256"), 17}
	tcp     = []byte{0x60, 5: 20, 6, 64, 0x20, 1, 0x0d, 0xb8, 23: 1, 39: 2, 1, 0xbb, 0xc0, 0}
	tcpFlow = Flow{netip.MustParseAddrPort("[2001:db8::1]:443"), netip.MustParseAddrPort("[::2]:49152"), 6}
)

func TestKeysFromNetipAreThoseOfFrames(t *testing.T) {
	for flow, frame := range map[Flow][]byte{udpFlow: udp, tcpFlow: tcp} {
		parsed := must(AppendFrameKey(nil, LinkRawIP, frame))
		for _, fill := range []byte{0x00, 0xFF} {
			equal(t, flow.AppendKey(bytes.Repeat([]byte{fill}, IPv6KeyLen)[:0]), parsed)
		}
		equal(t, must(FlowOf(parsed)), flow)
	}
	equal(t, len(must(AppendFrameKey(nil, LinkEthernet, nil))), 0)
	is(t, errorFrom(AppendFrameKey(nil, 253, udp)), ErrUnsupported)
	is(t, errorFrom(FlowOf(nil)), ErrInvalid)
}

func TestFlowBatch(t *testing.T) {
	var batch FlowBatch
	ring := append(append([]byte{}, udp...), tcp...)
	frames := []Frame{{0, 24, 1500}, {1, 3, 0}, {24, 44, 0}, {0, 24, 60}}
	is(t, batch.Parse(LinkRawIP, ring, frames), nil)
	keys, lengths, positions := batch.IPv4()
	equal(t, []any{keys.At(1), lengths, positions}, []any{udpFlow.Key(), []uint64{1500, 60}, []uint16{0, 3}})
	keys, lengths, positions = batch.IPv6()
	equal(t, []any{keys.At(0), lengths, positions}, []any{tcpFlow.Key(), []uint64{44}, []uint16{2}})

	for _, bad := range [][]Frame{{{60, 24, 0}}, {{-1, 24, 0}}, make([]Frame, MaxFrames+1)} {
		is(t, batch.Parse(LinkRawIP, ring, bad), ErrInvalid)
		keys, _, _ = batch.IPv4()
		equal(t, keys.Len(), 0)
	}
}

func TestTunnelsAreEnteredOnRequest(t *testing.T) {
	ipInIP := append([]byte{0x45, 0, 0, 48, 0, 0, 0, 0, 64, 4, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2}, udp...)
	frame := append([]byte{0x0f, 0, 0x08, 0}, ipInIP...)
	equal(t, must(FlowOf(must(AppendFrameKey(nil, LinkCiscoHDLC, frame)))).Protocol, 4)
	equal(t, must(AppendInnerKey(nil, LinkCiscoHDLC, MaxInner, frame)), udpFlow.Key())
	is(t, errorFrom(AppendInnerKey(nil, LinkCiscoHDLC, MaxInner+1, frame)), ErrInvalid)

	var batch FlowBatch
	is(t, batch.ParseInner(LinkCiscoHDLC, 1, frame, whole(frame)), nil)
	keys, lengths, _ := batch.IPv4()
	equal(t, []any{keys.At(0), lengths}, []any{udpFlow.Key(), []uint64{48}})

	m := must(NewMonitor(MonitorConfig{Inner: 1}))
	must(m.AddFrames(0, LinkCiscoHDLC, frame, whole(frame)))
	equal(t, must(m.Get(0, 0, udpFlow)), 1)
}
