package flowtally

// #include "verbs.h"
import "C"

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"unsafe"
)

// The lengths of flow keys. A key is the source address, destination address, source port,
// destination port and protocol, packed in network byte order.
const (
	IPv4KeyLen = 13
	IPv6KeyLen = 37
)

// Flow is one direction of traffic.
type Flow struct {
	Src, Dst netip.AddrPort
	Protocol uint8
}

// AppendKey appends the flow's key to dst, without a call into C. It is an IPv4 key if both
// addresses are Is4, so Unmap those that come from a dual-stack socket. Zones are ignored.
func (f Flow) AppendKey(dst []byte) []byte {
	if from, to := f.Src.Addr(), f.Dst.Addr(); from.Is4() && to.Is4() {
		a, b := from.As4(), to.As4()
		dst = append(dst, a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3])
	} else {
		a, b := from.As16(), to.As16()
		dst = append(append(dst, a[:]...), b[:]...)
	}
	from, to := f.Src.Port(), f.Dst.Port()
	return append(dst, byte(from>>8), byte(from), byte(to>>8), byte(to), f.Protocol)
}

// Key is the flow's key in a new slice.
func (f Flow) Key() []byte { return f.AppendKey(make([]byte, 0, IPv6KeyLen)) }

// FlowOf takes a key apart.
func FlowOf(key []byte) (Flow, error) {
	if len(key) != IPv4KeyLen && len(key) != IPv6KeyLen {
		return Flow{}, fmt.Errorf("%w: a flow key has 13 or 37 bytes, not %d", ErrInvalid, len(key))
	}
	addresses, rest := key[:len(key)-5], key[len(key)-5:]
	src, _ := netip.AddrFromSlice(addresses[:len(addresses)/2])
	dst, _ := netip.AddrFromSlice(addresses[len(addresses)/2:])
	return Flow{
		Src:      netip.AddrPortFrom(src, binary.BigEndian.Uint16(rest)),
		Dst:      netip.AddrPortFrom(dst, binary.BigEndian.Uint16(rest[2:])),
		Protocol: rest[4],
	}, nil
}

// String gives a text such as "192.0.2.1:443 -> 198.51.100.7:50000 tcp".
func (f Flow) String() string {
	var text [C.FLOWTALLY_FLOW_TEXT_LEN]C.char
	key := f.Key()
	C.flow_format(octets(key), size(key), &text[0], size(text[:])) // Any key fits.
	return C.GoString(&text[0])
}

// LinkType is what a frame starts with, numbered as in capture files.
type LinkType uint32

// The link types.
const (
	LinkLoopback        LinkType = C.FLOWTALLY_LINK_LOOPBACK
	LinkEthernet        LinkType = C.FLOWTALLY_LINK_ETHERNET // With any tags, labels and shims.
	LinkRawIP           LinkType = C.FLOWTALLY_LINK_RAW_IP
	LinkLinuxSLL        LinkType = C.FLOWTALLY_LINK_LINUX_SLL
	LinkLinuxSLL2       LinkType = C.FLOWTALLY_LINK_LINUX_SLL2
	LinkPPP             LinkType = C.FLOWTALLY_LINK_PPP
	LinkCiscoHDLC       LinkType = C.FLOWTALLY_LINK_CISCO_HDLC
	LinkIEEE80211       LinkType = C.FLOWTALLY_LINK_IEEE802_11
	LinkRadiotap        LinkType = C.FLOWTALLY_LINK_RADIOTAP
	LinkPPI             LinkType = C.FLOWTALLY_LINK_PPI
	LinkNFLOG           LinkType = C.FLOWTALLY_LINK_NFLOG
	LinkPFLOG           LinkType = C.FLOWTALLY_LINK_PFLOG
	LinkEnc             LinkType = C.FLOWTALLY_LINK_ENC
	LinkPKTAP           LinkType = C.FLOWTALLY_LINK_PKTAP
	LinkERF             LinkType = C.FLOWTALLY_LINK_ERF
	LinkIPoIB           LinkType = C.FLOWTALLY_LINK_IPOIB
	LinkJuniperEthernet LinkType = C.FLOWTALLY_LINK_JUNIPER_ETHERNET
	LinkDSA             LinkType = C.FLOWTALLY_LINK_DSA
	LinkEDSA            LinkType = C.FLOWTALLY_LINK_EDSA
	LinkBroadcom        LinkType = C.FLOWTALLY_LINK_BROADCOM
	LinkBroadcomPrepend LinkType = C.FLOWTALLY_LINK_BROADCOM_PREPEND
)

// MaxInner is the most tunnels, one inside another, that a frame is followed into.
const MaxInner = C.FLOWTALLY_MAX_INNER

// AppendFrameKey appends the key of a frame's flow to dst. A frame that is not IP, or was cut off
// before the end of its addresses, appends nothing. An unknown link type is ErrUnsupported.
func AppendFrameKey(dst []byte, link LinkType, frame []byte) ([]byte, error) {
	return AppendInnerKey(dst, link, 0, frame)
}

// AppendInnerKey is AppendFrameKey for the innermost flow within so many tunnels, such as GRE, VXLAN
// or GTP-U. More than MaxInner is ErrInvalid.
func AppendInnerKey(dst []byte, link LinkType, inner uint32, frame []byte) ([]byte, error) {
	parsed := C.flow_parse(C.uint32_t(link), C.uint32_t(inner), octets(frame), size(frame))
	key := (*[IPv6KeyLen]byte)(unsafe.Pointer(&parsed.key))
	return append(dst, key[:parsed.len]...), errorOf(parsed.status)
}

// MaxFrames is the most frames that a FlowBatch parses at once.
const MaxFrames = 256

// FlowBatch turns many frames into keys in one call. The zero value is ready; reuse it.
type FlowBatch struct {
	flows   C.flowtally_flow_burst
	offsets [MaxFrames]C.size_t
	lengths [2][MaxFrames]C.uint32_t // captured, and on the wire
}

// Frame is where a frame lies in a buffer, such as a block of a packet ring.
type Frame struct {
	Offset      int
	CapturedLen uint32
	WireLen     uint32 // 0: the same as CapturedLen.
}

// Parse replaces the batch with the flows of frames. After an error it is empty.
func (b *FlowBatch) Parse(link LinkType, buffer []byte, frames []Frame) error {
	return b.ParseInner(link, 0, buffer, frames)
}

// ParseInner is Parse with the flows that AppendInnerKey finds. Their lengths are still those of the
// whole frames.
func (b *FlowBatch) ParseInner(link LinkType, inner uint32, buffer []byte, frames []Frame) error {
	if len(frames) > MaxFrames {
		b.flows.ipv4.n, b.flows.ipv6.n = 0, 0
		return fmt.Errorf("%w: a batch has at most %d frames", ErrInvalid, MaxFrames)
	}
	captured, wire := &b.lengths[0], &b.lengths[1]
	for i, frame := range frames {
		b.offsets[i], captured[i] = C.size_t(frame.Offset), C.uint32_t(frame.CapturedLen)
		if wire[i] = C.uint32_t(frame.WireLen); wire[i] == 0 {
			wire[i] = captured[i]
		}
	}
	b.flows.struct_size = C.sizeof_flowtally_flow_burst
	return errorOf(C.flow_parse_burst(C.uint32_t(link), C.uint32_t(inner), octets(buffer), size(buffer),
		&b.offsets[0], &captured[0], &wire[0], size(frames), &b.flows))
}

// IPv4 is the IPv4 flows, with their lengths on the wire and their positions among the frames. All
// three last until the next Parse.
func (b *FlowBatch) IPv4() (keys Keys, bytes []uint64, frames []uint16) {
	c := &b.flows.ipv4
	return viewFlows(&c.keys[0][0], IPv4KeyLen, &c.bytes[0], &c.frames[0], int(c.n))
}

// IPv6 is like IPv4.
func (b *FlowBatch) IPv6() (keys Keys, bytes []uint64, frames []uint16) {
	c := &b.flows.ipv6
	return viewFlows(&c.keys[0][0], IPv6KeyLen, &c.bytes[0], &c.frames[0], int(c.n))
}

func viewFlows(keys *C.uint8_t, keyLen int, bytes *C.uint64_t, frames *C.uint16_t, n int) (Keys, []uint64, []uint16) {
	return Packed(unsafe.Slice((*byte)(keys), n*keyLen), keyLen),
		unsafe.Slice((*uint64)(bytes), n), unsafe.Slice((*uint16)(frames), n)
}
