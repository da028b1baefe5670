"""capture.py zipf|flood PACKETS writes a capture of many flows to standard output.

zipf draws from 500,000 flows by Zipf 1.0. In a flood every packet is a new flow. A fifth of the
flows are IPv6, and the frames are UDP, of 64 bytes.
"""

import random
import struct
import sys

FLOWS = 500_000
FRAME = 64


def frame(flow: int) -> bytes:
    draw = random.Random(flow).randbytes
    if flow % 5 == 4:
        ip = bytes.fromhex("86dd 60000000 000a 11 40") + draw(32)
    else:
        ip = bytes.fromhex("0800 45000032 00000000 40 11 0000") + draw(8)
    return (bytes(12) + ip + draw(4)).ljust(FRAME, b"\0")


def main(kind: str, packets: int) -> None:
    share = random.Random(1).random
    flows = {
        "zipf": [int(FLOWS ** share()) for _ in range(packets)],
        "flood": list(range(packets)),
    }[kind]
    frames = {flow: frame(flow) for flow in set(flows)}
    record = struct.pack("<4I", 0, 0, FRAME, FRAME)
    out = sys.stdout.buffer
    out.write(struct.pack("<I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
    out.writelines(record + frames[flow] for flow in flows)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
