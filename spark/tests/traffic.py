"""Generated captures, and exact counts of them that owe nothing to flowtally."""

import random
import socket
import struct
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 24, 101)  # Raw IP.
FIELDS = ("src", "dst", "sport", "dport", "proto")
# The default views, and the fields of each.
VIEWS = {
    "flow": FIELDS,
    "src": ("src",),
    "dst distinct=src": ("dst",),
    "proto,dport": ("dport", "proto"),
}


class Packet(NamedTuple):
    time: int
    src: str
    dst: str
    sport: int
    dport: int
    proto: int
    length: int

    def record(self, padding: int = 0) -> bytes:
        """Its pcap record, which claims `padding` more bytes for the caller to supply."""
        addresses = socket.inet_aton(self.src) + socket.inet_aton(self.dst)
        frame = struct.pack(
            ">BxH4xBB2x8sHH4x", 0x45, 28, 64, self.proto, addresses, self.sport, self.dport
        )
        return struct.pack("<IIII", self.time, 0, len(frame) + padding, self.length) + frame


def packets(seed: int, start: int, seconds: int, count: int) -> list[Packet]:
    """UDP flows whose sizes fall with their rank, from far more flows than a small list holds."""
    dice = random.Random(seed)
    result = []
    for index in range(count):
        rank = int(dice.paretovariate(0.6)) % 50_000
        src, dst = f"198.18.{rank >> 8}.{rank & 255}", f"192.0.2.{rank % 251}"
        time, length = start + index * seconds // count, dice.randrange(60, 1500)
        result.append(Packet(time, src, dst, 1024 + rank, rank % 1009, 17, length))
    return result


def pcap(packets: Iterable[Packet]) -> bytes:
    return PCAP_HEADER + b"".join(packet.record() for packet in packets)


def group_of(view: str, row: dict) -> tuple:
    return (view, *(str(row[field]) for field in VIEWS[view]))


class Exact:
    """The packets and bytes of every group of the default views."""

    def __init__(self) -> None:
        self.packets: Counter[tuple] = Counter()
        self.bytes: Counter[tuple] = Counter()

    def add(self, flow: dict, packets: int, length: int) -> None:
        for view in VIEWS:
            group = group_of(view, flow)
            self.packets[group] += packets
            self.bytes[group] += length

    def heaviest(self, view: str, count: int) -> list[tuple]:
        return [group for group, _ in self.packets.most_common() if group[0] == view][:count]
