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
