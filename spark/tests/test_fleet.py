"""The job on real executor processes. `.ci/spark` runs this, and sets up its environment.

Spark is slow to start, so it starts twice: for the manual's line, and for all else.
"""

import csv
import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import traffic
from pyspark.sql import SparkSession
from traffic import VIEWS, Exact, Packet, group_of

import fleet
import fleet_storage
from fleet_command import BadInput, Command

CHECKOUT = Path(__file__).resolve().parents[2]
FLOWTALLY = shutil.which("flowtally")
NOON, HOUR = 1_735_732_800, 3600
EXECUTOR_MIB = 1024

SETTINGS = f"""
spark.master local-cluster[2,1,{EXECUTOR_MIB}]
spark.driver.host 127.0.0.1
spark.ui.enabled false
spark.ui.showConsoleProgress false
spark.executor.pyspark.memory {EXECUTOR_MIB}m
spark.driver.extraJavaOptions -XX:TieredStopAtLevel=1 -XX:+UseSerialGC
spark.executor.extraJavaOptions -XX:TieredStopAtLevel=1 -XX:+UseSerialGC
spark.sql.shuffle.partitions 4
spark.shuffle.io.maxRetries 0
spark.task.maxFailures 2
spark.locality.wait 0
"""
# Quiet, but for one warning on standard output that must not get into a streamed capture.
LOGGING = """
rootLogger.level = off
appender.out.type = Console
appender.out.name = out
logger.native.name = org.apache.hadoop.util.NativeCodeLoader
logger.native.level = warn
logger.native.appenderRef.out.ref = out
"""
# It stands in for the command. While `gate` exists, a merge says who runs it and waits.
GATED_COMMAND = """#!/bin/sh
case "$*" in *" parts") while [ -e {gate} ]; do echo $$ >>{gate}.waiting; sleep 0.1; done ;; esac
exec {command} "$@"
"""


def flowtally(*arguments: str | Path, given: bytes = b"") -> bytes:
    ran = subprocess.run([FLOWTALLY, *arguments], input=given, capture_output=True, check=False)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def write(path: str, data: bytes) -> None:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(data)


def make_fleet() -> dict[int, Exact]:
    """Ten probes save 20 snapshots each over four hours. Returns each hour's exact counts."""
    hours: dict[int, Exact] = defaultdict(Exact)

    def snapshots(seed: int, start: int, seconds: int, *flags: str) -> bytes:
        packets = traffic.packets(seed, start, seconds, seconds)
        for packet in packets:
            hours[packet.time // HOUR * HOUR].add(packet._asdict(), 1, packet.length)
        flags += ("--interval=12min", "--save=-")
        return flowtally("monitor", *flags, "-", given=traffic.pcap(packets))

    for probe in range(10):
        flags = [f"--memory={['16KiB', '64KiB', '256KiB'][probe % 3]}"]
        flags += [f"--name=probe {probe}"] if probe < 9 else []
        if probe == 0:
            write("probes/0/day.snap.gz", gzip.compress(snapshots(0, NOON, 4 * HOUR, *flags)))
            continue
        for index in range(20):
            saved = snapshots(100 * probe + index, NOON + 720 * index, 720, *flags)
            write(f"probes/{probe}/{index}.snap", saved)
    # A probe that was restarted, and copies that are to count once.
    write("probes/2/restarted.snap", snapshots(1, NOON + 100, 300, "--name=probe 2"))
    write("probes/copies/0.snap", gzip.decompress(Path("probes/0/day.snap.gz").read_bytes()))
    write("probes/copies/1.snap", Path("probes/1/7.snap").read_bytes())
    return hours


def setUpModule() -> None:
    global exact_hours, manual_run, spark
    directory = unittest.enterModuleContext(tempfile.TemporaryDirectory())
    os.chdir(directory)
    os.symlink(CHECKOUT / "spark", "spark")
    # A file system that only Hadoop knows, and only from these settings.
    mount = f"spark.hadoop.fs.viewfs.mounttable.archive.link./test file://{directory}\n"
    write("conf/spark-defaults.conf", (SETTINGS + mount).encode())
    write("conf/log4j2.properties", LOGGING.encode())
    os.environ |= {"SPARK_CONF_DIR": f"{directory}/conf", "SPARK_LOCAL_IP": "127.0.0.1"}
    exact_hours = make_fleet()

    line = re.search(
        r"```sh\n(spark-submit .*?)```", (CHECKOUT / "docs/fleet.md").read_text(), re.DOTALL
    )
    # Without PYTHONPATH, so that the line must ship all that the job needs.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    manual_run = subprocess.run(
        line[1], shell=True, env=environment, capture_output=True, text=True, check=False
    )
    assert manual_run.returncode == 0, manual_run.stdout + manual_run.stderr

    gated = GATED_COMMAND.format(gate=f"{directory}/gate", command=FLOWTALLY)
    write("gated/flowtally", gated.encode())
    spark = SparkSession.builder.config("spark.files", f"{directory}/gated/flowtally").getOrCreate()
    unittest.addModuleCleanup(spark.stop)
    # Several tests make tasks fail.
    spark.sparkContext.setLogLevel("OFF")
    for module in (CHECKOUT / "spark").glob("*.py"):
        spark.sparkContext.addPyFile(str(module))


def job(arguments: str) -> list[str]:
    return fleet.run(spark, fleet.parse(arguments.split()))


def rows_in(directory: str) -> list[dict]:
    """With times in Unix seconds, in order of period and view, and else as they were written."""
    rows = [row.asDict() for row in spark.read.parquet(directory).collect()]
    rows = [row | {key: row[key].timestamp() for key in ("start", "end")} for row in rows]
    return sorted(rows, key=period_and_view)


def printed_rows(*arguments: str | Path) -> list[dict]:
    return sorted(json.loads(flowtally("monitor", "-f", "json", *arguments)), key=period_and_view)


def period_and_view(row: dict) -> tuple:
    return row["start"], row["view"]


def snapshots_in(directory: str) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in Path(directory).glob("*.snap")}


def ancestors(pid: int) -> list[int]:
    parent = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])
    return [parent, *ancestors(parent)] if parent else []


class TheManualsLine(unittest.TestCase):
    def test_bounds_hold_against_exact_counts(self) -> None:
        rows = rows_in("top.parquet")
        self.assertEqual(len(rows), 4 * len(VIEWS) * 10)
        for row in rows:
            exact, group = exact_hours[row["start"]], group_of(row["view"], row)
            self.assertEqual(row["end"], row["start"] + HOUR)
            self.assertTrue(row["packets"] <= exact.packets[group] <= row["estimate"], row)
            self.assertLessEqual(row["bytes"], exact.bytes[group])
        self.assertTrue(any(row["packets"] < row["estimate"] for row in rows), "all is exact")

    def test_the_heaviest_groups_are_those_of_one_run_and_the_true_ones(self) -> None:
        ours = rows_in("top.parquet")
        theirs = printed_rows("-i", "1h", "-m", "256KiB", *sorted(Path("probes").iterdir()))
        self.assertEqual(list(ours[0]), list(theirs[0]))
        for start, exact in exact_hours.items():
            for view in VIEWS:
                for rows in ours, theirs:
                    listed = [
                        group_of(view, r) for r in rows if period_and_view(r) == (start, view)
                    ]
                    self.assertEqual(listed[:5], exact.heaviest(view, 5))

    def test_the_merged_snapshots_hold_each_packet_once_and_give_the_rows(self) -> None:
        saved = json.loads(flowtally("info", "-f", "json", "hourly"))
        self.assertEqual(saved[0]["file"], "hourly/2025-01-01T120000Z.snap")
        self.assertEqual(
            [(it["start"], it["packets"], it["name"]) for it in saved],
            [(t, it.packets.total() // len(VIEWS), None) for t, it in sorted(exact_hours.items())],
        )
        self.assertEqual({it["settings"]["memory_bytes"] for it in saved}, {256 << 10})
        self.assertEqual(printed_rows("-i", "1h", "hourly"), rows_in("top.parquet"))

    def test_the_rows_are_zstd_unless_the_user_chooses(self) -> None:
        def codecs(directory: str) -> set[str]:
            return {part.suffixes[-2] for part in Path(directory).glob("*.parquet")}

        spark.conf.set("spark.sql.parquet.compression.codec", "gzip")
        self.addCleanup(spark.conf.unset, "spark.sql.parquet.compression.codec")
        job("--output gzipped hourly")
        self.assertEqual((codecs("top.parquet"), codecs("gzipped")), ({".zstd"}, {".gz"}))

    def test_duplicates_and_overlaps_are_named(self) -> None:
        said = manual_run.stdout + manual_run.stderr
        self.assertRegex(said, "probes/copies/1.snap: the snapshot of 'probe 1' .* counted once")
        self.assertRegex(said, "probes/copies/0.snap: the snapshot of 'probe 0' .* counted once")
        self.assertRegex(said, "the snapshot of 'probe 2' .* both are counted")

    def test_a_killed_executor_changes_nothing(self) -> None:
        Path("gate").touch()
        waiting = Path("gate.waiting")
        # Another number of partitions must change nothing either.
        spark.conf.set("spark.sql.shuffle.partitions", 3)
        with ThreadPoolExecutor() as pool:
            again = pool.submit(job, "--every 1h --output again --save hourly-again probes")
            try:
                while not (waiting.exists() and waiting.read_text().endswith("\n")):
                    self.assertFalse(again.done() and (again.result() or True), "it never merged")
                    time.sleep(0.1)
                # All files have been read, so this also loses the executor's part of the shuffle.
                above = ancestors(int(waiting.read_text().split()[0]))
                ours = above[: above.index(os.getpid())]
                [executor] = [
                    pid
                    for pid in ours
                    if b"ExecutorBackend" in Path(f"/proc/{pid}/cmdline").read_bytes()
                ]
                os.kill(executor, signal.SIGKILL)
            finally:
                Path("gate").unlink()
            warnings = again.result()
        self.assertEqual(rows_in("again"), rows_in("top.parquet"))
        self.assertEqual(snapshots_in("hourly-again"), snapshots_in("hourly"))
        said = manual_run.stdout + manual_run.stderr
        self.assertEqual(warnings, re.findall("flowtally: warning: (.*)", said))


class Captures(unittest.TestCase):
    def test_the_reference_captures_agree_with_tshark_and_one_run(self) -> None:
        data, exact = Path(os.environ["FLOWTALLY_DATA"]), Exact()
        for capture in (data / "captures").iterdir():
            table = (data / f"expected/{capture.name}.csv").read_text()
            for flow in csv.DictReader(table.splitlines()):
                exact.add(flow, int(flow["packets"]), int(flow["bytes"]))
        job(f"--output reference {data}/captures")
        ours, theirs = rows_in("reference"), printed_rows(data / "captures")
        self.assertEqual(len(ours), len(theirs))
        for row in ours:
            group = group_of(row["view"], row)
            self.assertTrue(row["packets"] <= exact.packets[group] <= row["estimate"], row)
            self.assertLessEqual(row["bytes"], exact.bytes[group])
        for view in VIEWS:
            # Groups tie, so they are compared by their true counts.
            counts = [
                sorted(exact.packets[group_of(view, row)] for row in rows if row["view"] == view)
                for rows in (ours, theirs)
            ]
            self.assertEqual(counts[0][-5:], counts[1][-5:])

    def test_a_capture_larger_than_an_executor_is_streamed_from_hadoop(self) -> None:
        padding, expected = 1 << 18, Counter()
        Path("large").mkdir()
        with open("large/a [1] 100%.pcap", "wb") as capture:
            capture.write(traffic.PCAP_HEADER)
            for index in range(5000):
                src = f"192.0.2.{index % 3}"
                packet = Packet(NOON + index, src, "192.0.2.9", 1, 2, 17, 28 + padding)
                capture.write(packet.record(padding))
                # The padding is a hole, and takes no disk.
                capture.seek(padding, os.SEEK_CUR)
                expected[packet.time // HOUR * HOUR, src] += packet.length
            self.assertGreater(capture.truncate(), EXECUTOR_MIB << 20)
        place = "viewfs://archive/test"
        flags = "--every 1h --view src --by bytes --name site"
        warnings = job(f"{flags} --output {place}/sums --save {place}/saved {place}/large")
        counted = {(row["start"], row["src"]): row["estimate"] for row in rows_in("sums")}
        self.assertEqual((counted, warnings), (expected, []))
        saved = json.loads(flowtally("info", "-f", "json", "saved"))
        self.assertEqual([it["name"] for it in saved], ["site", "site"])

    def test_a_failed_read_is_not_taken_for_a_short_capture(self) -> None:
        write("shrunk.pcap", traffic.PCAP_HEADER)
        java = spark._jvm.java.lang.System.getProperty
        chunks = fleet_storage.stream(
            "<configuration/>", "shrunk.pcap", 100, java("java.home"), java("java.class.path")
        )
        with self.assertRaisesRegex(OSError, "shrunk.pcap: read 24 of 100 bytes"):
            next(chunks)


class BadInputs(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        good = Path("probes/1/0.snap").read_bytes()
        capture = traffic.pcap(traffic.packets(1, NOON, 2 * HOUR, 100))
        write("mixed/good.snap", good)
        write("mixed/cut.pcap", capture[:-1])
        write("mixed/half.snap", Path("probes/1/1.snap").read_bytes() + good[:-1])
        write(
            "mixed/flipped.snap.gz", gzip.compress(good[:99] + bytes([good[99] ^ 1]) + good[100:])
        )
        # Its first hour is sound, and must not be counted either.
        write("mixed/late.pcap", capture + b"\xff" * 100)
        write("mixed/notes.txt", b"not a capture")
        # A zstd frame that asks for the largest window.
        write("mixed/wide.zst", bytes.fromhex("28b52ffd00f8") + bytes(20))
        write("mixed/sketch.snap", flowtally("top", "--save=-", "-", given=capture))
        write("seeded.snap", flowtally("monitor", "--seed=7", "--save=-", "-", given=capture))

    def test_damage_fails_the_job_by_name_and_nothing_is_written(self) -> None:
        with self.assertRaisesRegex(BadInput, r"^file:\S*/half.snap: the snapshot is cut short$"):
            job("--output failed --save failed-too mixed/good.snap mixed/half.snap")
        self.assertEqual(list(Path().glob("failed*")), [])

    def test_damage_is_skipped_by_name_on_request(self) -> None:
        warnings = job("--skip-damaged --every 1h --output skipped --save skipped-too mixed")
        expected = [
            "^file:.*/cut.pcap: the capture is cut off after 99 whole frames",
            "^skipped .*/flipped.snap.gz: .*checksum",
            "^skipped .*/half.snap: .*cut short",
            "^skipped .*/late.pcap: .*damaged",
            "^skipped .*/notes.txt: it is not a pcap",
            "^skipped .*/sketch.snap: .*sketch",
            "^skipped .*/wide.zst: .*needs too much memory",
        ]
        warnings = [warning for warning in warnings if "threshold" not in warning]
        for warning, pattern in zip(warnings, expected, strict=True):
            self.assertRegex(warning, pattern)
        saved = json.loads(flowtally("info", "-f", "json", "skipped-too"))
        self.assertEqual(sum(it["packets"] for it in saved), 720 + 99)

    def test_a_mismatch_names_both_files_and_is_never_skipped(self) -> None:
        with self.assertRaisesRegex(BadInput, "good.snap: .* seed 0, not 7 .*seeded.snap"):
            job("--skip-damaged --output mismatched mixed/good.snap seeded.snap")

    def test_a_bad_flag_is_not_taken_for_damage(self) -> None:
        with self.assertRaisesRegex(BadInput, "^invalid value 'dst/33' for '--view"):
            job("--skip-damaged --view dst/33 --output misused mixed/cut.pcap")

    def test_a_command_that_a_signal_cuts_short_gives_no_result(self) -> None:
        def chunks() -> Iterator[bytes]:
            # More than a pipe holds, so the command has started to read once this is taken.
            yield traffic.pcap(traffic.packets(1, NOON, 1, 20_000))
            os.kill(int(Path("pid").read_text()), signal.SIGTERM)

        write("signalled", f'#!/bin/sh\necho $$ >pid\nexec {FLOWTALLY} "$@"\n'.encode())
        os.chmod("signalled", 0o700)
        with self.assertRaisesRegex(RuntimeError, "interrupted"):
            list(Command("./signalled", [], None, self.fail).read("a", chunks(), skip_damaged=True))

    def test_earlier_results_are_not_replaced(self) -> None:
        for outputs in "--output top.parquet", "--output new --save hourly":
            with self.assertRaisesRegex(BadInput, "exists already"):
                job(f"{outputs} probes")
