"""Prints the tables of docs/results/fleet.md. With `command` or `spark`, only that one."""

import itertools
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import traffic

JOB = Path(__file__).resolve().parents[1]
NOON = 1_735_732_800
# A minute of a busy probe: enough flows to fill every list and table.
PACKETS, FLOWS, DIFFERENT = 50_000, 1_000_000, 20


def minute(seed: int, weights: list[float]) -> bytes:
    """Zipf 1.0 over the same flows as every other probe's."""
    ranks = random.Random(seed).choices(range(FLOWS), cum_weights=weights, k=PACKETS)
    packets = []
    for rank in ranks:
        src = f"10.{rank >> 16}.{rank >> 8 & 255}.{rank & 255}"
        dst = f"198.18.{rank % 251}.{rank % 199}"
        packets.append(traffic.Packet(NOON, src, dst, 1024 + rank % 60_000, rank % 9973, 17, 800))
    return traffic.pcap(packets)


def make_probes(memory: str, counts: list[int], minutes: list[bytes]) -> float:
    """Fills a directory for each of `counts` with a snapshot a probe. Returns their mean size."""
    sizes = []
    monitor = ["flowtally", "monitor", f"--memory={memory}", "--interval=1min", "--save=-"]
    saved = [
        subprocess.run([*monitor, "--name=00000", "-"], input=it, capture_output=True, check=True)
        for it in minutes
    ]
    for count in counts:
        shutil.rmtree(str(count), ignore_errors=True)
        os.mkdir(str(count))
    for probe in range(max(counts)):
        # Counting a capture for each would take far longer than the merges, so names are patched.
        body = saved[probe % DIFFERENT].stdout[:-4].replace(b"\x0500000", b"\x05%05d" % probe, 1)
        path = Path(f"{max(counts)}/{probe}.snap")
        sizes.append(path.write_bytes(body + zlib.crc32(body).to_bytes(4, "little")))
        for count in counts[:-1]:
            if probe < count:
                os.link(path, f"{count}/{path.name}")
    # Or the disk would still be written to while the clock runs.
    os.sync()
    return sum(sizes) / len(sizes)


def timed(*command: str) -> tuple[float, float]:
    """Its seconds by the clock, which include waiting for the disk, and of CPU."""
    start, cpu_before = time.monotonic(), cpu_of_children()
    subprocess.run(command, capture_output=True, check=True)
    return time.monotonic() - start, cpu_of_children() - cpu_before


def cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def check_all_counted(saved: str, count: int) -> None:
    info = subprocess.run(
        ["flowtally", "info", "-f", "json", saved], capture_output=True, check=True
    )
    assert [it["packets"] for it in json.loads(info.stdout)] == [count * PACKETS], info.stdout


def measure_command(minutes: list[bytes]) -> None:
    print("| `--memory` | Snapshot, kB | Snapshots | Seconds | Of CPU | Merges a second of CPU |")
    print("|---|--:|--:|--:|--:|--:|")
    for memory, counts in ("64KiB", [1000, 3000, 10_000]), ("256KiB", [1000]):
        size = make_probes(memory, counts, minutes)
        for count in counts:
            seconds, cpu = timed("flowtally", "monitor", "--save=sum", str(count))
            check_all_counted("sum", count)
            measured = f"{count:,} | {seconds:.1f} | {cpu:.1f} | {count / cpu:,.0f}"
            print(f"| {memory} | {size / 1e3:.0f} | {measured} |")


def measure_spark(minutes: list[bytes]) -> None:
    counts = [1000, 10_000]
    make_probes("64KiB", counts, minutes)
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    submit = ["spark-submit", "--master=local-cluster[2,1,1024]", "--conf=spark.ui.enabled=false"]
    submit += [f"--files={shutil.which('flowtally')}", f"--py-files={JOB}/*.py", f"{JOB}/fleet.py"]
    print("| Snapshots | Seconds, with Spark's start |")
    print("|--:|--:|")
    for count in counts:
        outputs = [f"--output=rows-{count}", f"--save=sum-{count}"]
        seconds, _ = timed(*submit, "--every=1h", *outputs, str(count))
        check_all_counted(f"sum-{count}", count)
        print(f"| {count:,} | {seconds:.0f} |")


def main() -> None:
    weights = list(itertools.accumulate(1 / rank for rank in range(1, FLOWS + 1)))
    minutes = [minute(seed, weights) for seed in range(DIFFERENT)]
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        for name in sys.argv[1:] or ["command", "spark"]:
            {"command": measure_command, "spark": measure_spark}[name](minutes)
            print()


if __name__ == "__main__":
    main()
