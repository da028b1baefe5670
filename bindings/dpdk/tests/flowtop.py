"""Runs flowtop ($FLOWTOP) on captures, and compares it with their expected tables."""

import csv
import gzip
import json
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from collections import Counter, defaultdict
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from pathlib import Path

DATA = Path(os.environ["FLOWTALLY_DATA"])
CPUS = ",".join(map(str, os.sched_getaffinity(0)))
# net_pcap presents every frame as Ethernet, and as long as it was captured. So captures of other
# link types cannot be counted, and those that cut their frames only by packets.
WHOLE = [
    "GrePackets.cap",
    "QinQ_802.1_AD.pcapng",
    "ip4_fragments.pcap",
    "ipv4_tcp_http_xml_tso.pcap",
    "ipv6_options.pcap",
    "mixed-vlan-mpls.pcap",
    "pppoe.pcap",
]
CUT = ["many-protocols.pcap"]
SEND_TEN_DATAGRAMS = """
import socket
link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
link.bind(("probe", 0))
ipv4 = "0800 4500001c 00000000 40110000 c0000201 c0000202"
for _ in range(10):
    link.send(bytes.fromhex("ff" * 12 + ipv4 + "0001 0002 0008 0000"))
"""


Address = IPv4Address | IPv6Address
Flows = Counter[tuple[Address, Address, str, str, str]]
Groups = Counter[tuple[str, ...]]


def summed(lines: Iterable[str], column: str) -> Flows:
    totals: Flows = Counter()
    for row in csv.DictReader(lines):
        addresses = ip_address(row["src"]), ip_address(row["dst"])
        totals[*addresses, row["sport"], row["dport"], row["proto"]] += int(row[column])
    return totals


def expected(name: str, unit: str) -> Flows:
    return summed((DATA / f"expected/{name}.csv").read_text().splitlines(), unit)


class Flowtop(unittest.TestCase):
    def setUp(self) -> None:
        self.dir = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(
        self, ports: list[str], workers: int, options: str, launcher: Iterable[str] = ()
    ) -> subprocess.Popen[str]:
        eal = f"--no-huge --no-pci -m 512 --log-level=error --lcores=(0-{workers})@({CPUS})"
        devices = [
            f"--vdev={port}" if port.startswith("net_") else f"--vdev=net_pcap{i},{port}"
            for i, port in enumerate(ports)
        ]
        process = subprocess.Popen(
            [*launcher, os.environ["FLOWTOP"], *eal.split(), *devices, "--", *shlex.split(options)],
            env={**os.environ, "RUNTIME_DIRECTORY": str(self.dir)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def finish(self, process: subprocess.Popen[str]) -> list[str]:
        table, said = process.communicate(timeout=60)
        self.assertEqual(process.returncode, 0, said)
        return table.splitlines()

    def test_two_workers_on_many_ports_give_the_expected_tables(self) -> None:
        for unit, names in [("packets", WHOLE + CUT), ("bytes", WHOLE)]:
            ports = [f"rx_pcap={DATA}/captures/{name}" for name in names]
            options = f"--drain --by {unit} --top 2000 --memory 8192"
            table = self.finish(self.start(ports, 2, options))
            truth: Flows = sum((expected(name, unit) for name in names), Counter())
            self.assertEqual(table[0], "interval,src,dst,sport,dport,proto,estimate,at_least")
            self.assertEqual(summed(table, "estimate"), truth)

    def test_views_agree_with_the_expected_tables(self) -> None:
        ports = [f"rx_pcap={DATA}/captures/{name}" for name in WHOLE]
        views = "--view dst/24/48 --view 'proto,dport by=packets distinct=src'"
        rows = list(
            csv.DictReader(
                self.finish(self.start(ports, 2, f"--drain --by bytes --top 2000 {views}"))
            )
        )
        prefixes: Groups = Counter()
        services: Groups = Counter()
        for name in WHOLE:
            for (_, dst, *_), n in expected(name, "bytes").items():
                network = ip_network((dst, 24 if dst.version == 4 else 48), strict=False)
                prefixes["", str(network), "", "", ""] += n
            for (*_, dport, proto), n in expected(name, "packets").items():
                services["", "", "", dport, proto] += n
        listed: dict[str, Groups] = defaultdict(Counter)
        for row in rows:
            group = tuple(row[field] for field in ["src", "dst", "sport", "dport", "proto"])
            listed[row["view"]][group] += int(row["estimate"])
            self.assertEqual(row["at_least"], row["estimate"])
            self.assertEqual(row["distinct"] != "", "distinct" in row["view"])
        self.assertEqual(list(listed.values()), [prefixes, services])

    def test_inner_gives_the_flows_inside_tunnels(self) -> None:
        port = f"rx_pcap={DATA}/as-saved/tunnels/tunnel-vxlan.pcap"
        table = self.finish(self.start([port], 1, "--drain --inner 8 --top 2000"))
        truth = (DATA / "as-saved/tunnels/tunnel-vxlan.csv").read_text().splitlines()
        self.assertEqual(summed(table, "estimate"), summed(truth, "packets"))

    def test_intervals_closed_under_load_add_up(self) -> None:
        name = "echo-connections.pcap.gz"
        whole = gzip.decompress((DATA / "captures" / name).read_bytes())
        header, packets, repeats = whole[:24], whole[24:], 8
        capture = self.dir / "long.pcap"
        capture.write_bytes(header + packets * repeats)
        two_queues = f"rx_pcap={capture},rx_pcap={capture}"
        options = "--drain --interval 1 --top 2000 --memory 4096"
        table = self.finish(self.start([two_queues], 2, options))
        truth = {flow: 2 * repeats * n for flow, n in expected(name, "packets").items()}
        self.assertEqual(summed(table, "estimate"), truth)
        self.assertGreater(len({row["interval"] for row in csv.DictReader(table)}), 1)

    def test_telemetry_answers_with_what_was_printed(self) -> None:
        port = f"rx_pcap={DATA}/captures/many-protocols.pcap,infinite_rx=1"
        process = self.start([port], 1, "--interval 200 --top 3")
        assert process.stdout
        heading = process.stdout.readline().strip()
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as telemetry:
            telemetry.settimeout(30)
            telemetry.connect(str(self.dir / "dpdk/rte/dpdk_telemetry.v2"))
            longest = json.loads(telemetry.recv(1024))["max_output_len"]
            for _ in range(300):
                telemetry.send(b"/flowtally/top")
                reply = json.loads(telemetry.recv(longest))["/flowtally/top"]
                if reply["total"] > 100_000:
                    break
                time.sleep(0.1)
            telemetry.send(b"/flowtally/top,1")
            (no_such_view,) = json.loads(telemetry.recv(longest)).values()
        process.terminate()
        rows = csv.DictReader([heading, *process.stdout])
        self.assertEqual(process.wait(timeout=60), 0)
        printed = [int(r["estimate"]) for r in rows if int(r["interval"]) == reply["interval"]]
        self.assertEqual(reply["estimates"], printed)
        self.assertIsNone(no_such_view)
        truth = expected("many-protocols.pcap", "packets")
        src, dst, sport, dport, _ = truth.most_common(1)[0][0]
        self.assertEqual(reply["flows"][0], f"{src}:{sport} -> {dst}:{dport} tcp")

    def test_a_tap_device_whose_queues_come_in_pairs(self) -> None:
        isolated = ["unshare", "--net"]
        probe = subprocess.run([*isolated, "test", "-w", "/dev/net/tun"], check=False)
        if probe.returncode != 0:
            self.skipTest("this needs a network namespace and /dev/net/tun")
        process = self.start(["net_tap0,iface=probe"], 2, "--interval 100", isolated)
        assert process.stdout and process.stderr
        heading = process.stdout.readline()
        self.assertTrue(heading, process.poll() and process.stderr.read())
        inside = ["nsenter", f"--target={process.pid}", "--net", sys.executable, "-c"]
        subprocess.run([*inside, SEND_TEN_DATAGRAMS], check=True)
        lines, flow = [heading], (ip_address("192.0.2.1"), ip_address("192.0.2.2"), "1", "2", "17")
        watchdog = threading.Timer(30, process.kill)
        watchdog.start()
        self.addCleanup(watchdog.cancel)
        while summed(lines, "estimate")[flow] < 10 and lines[-1]:
            lines.append(process.stdout.readline())
        self.assertEqual(summed(lines, "estimate")[flow], 10)
        process.terminate()
        self.finish(process)

    def test_mistakes_are_named(self) -> None:
        for options, cause in [
            ("--top 0", "--top"),
            ("--by flows", "--by"),
            ("--view dst/33", "prefix"),
            ("--tip", "usage"),
            ("stray", "usage"),
            ("", "no port"),
        ]:
            process = self.start([], 1, options)
            self.assertIn(cause, process.communicate(timeout=60)[1])
            self.assertEqual(process.returncode, 1)


if __name__ == "__main__":
    unittest.main()
