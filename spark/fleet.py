"""Merges a fleet's snapshots and captures on Spark, and writes the heaviest groups as Parquet."""

# Each file becomes snapshots, and each period's snapshots are merged in a tree:
#
#     files --read--> snapshots --merge--> up to BRANCHES a period --merge--> one a period
#
# The shape of the tree and the order of each merge depend only on the inputs. So the result is the
# same on any cluster, and whichever tasks are run twice.

import argparse
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timezone
from itertools import groupby
from typing import Any

from pyspark import RDD, AccumulatorParam, SparkFiles, StorageLevel
from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from fleet_command import BadInput, Command, Snapshot
from fleet_storage import File, Storage

BRANCHES = 256
SNAPSHOT_COLUMNS = (
    "period long, branch long, memory long, origin string, position long, data binary"
)
ROW_COLUMNS = (
    "view string, start timestamp, end timestamp, src string, dst string, sport int, dport int, "
    "proto int, estimate long, packets long, bytes long, distinct long"
)
MONITOR_FLAGS = ["view", "by", "count", "memory", "seed", "inner"]
SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def seconds(text: str) -> int:
    match = re.fullmatch(r"([1-9]\d*)(s|m|min|h|d)?", text.lower())
    if not match:
        raise argparse.ArgumentTypeError("expected a whole number of s, min, h or d, such as 1h")
    return int(match[1]) * SECONDS[match[2] or "s"]


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="fleet.py", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("inputs", metavar="INPUT", nargs="+", help="a file, a directory or a glob")
    add("--output", metavar="DIR", required=True, help="a new directory for the Parquet files")
    add("--every", metavar="TIME", type=seconds, help="give rows for each period of this length")
    add("--save", metavar="DIR", help="a new directory for each period's merged snapshot")
    add("--skip-damaged", action="store_true", help="name a damaged file and go on without it")
    for flag in [*MONITOR_FLAGS, "name"]:
        add(f"--{flag}", action="append", default=[], help="as for flowtally monitor")
    return parser.parse_args(arguments)


class Union(AccumulatorParam[set[str]]):
    """Gathers warnings in a set, to which a task that runs twice adds nothing."""

    def zero(self, value: set[str]) -> set[str]:
        return set()

    def addInPlace(self, value1: set[str], value2: set[str]) -> set[str]:
        value1 |= value2
        return value1


def in_merge_order(spark: SparkSession, snapshots: RDD[Snapshot]) -> RDD[Snapshot]:
    """Brings each branch together. The first snapshot sizes a merge, so the largest leads."""
    table = spark.createDataFrame(snapshots, SNAPSHOT_COLUMNS).repartition("period", "branch")
    order = [table.period, table.branch, table.memory.desc(), table.origin, table.position]
    return table.sortWithinPartitions(*order).rdd.map(lambda row: Snapshot(*row))


def as_row(printed: dict[str, Any]) -> dict[str, Any]:
    return printed | {key: in_utc(float(printed[key])) for key in ("start", "end")}


def in_utc(unix_time: float) -> datetime:
    return datetime.fromtimestamp(unix_time, timezone.utc)


def run(spark: SparkSession, options: argparse.Namespace) -> list[str]:
    """Runs the job and returns its warnings. A bad input raises before anything is written."""
    storage = Storage(spark)
    for directory in filter(None, [options.output, options.save]):
        if storage.exists(directory):
            raise BadInput(f"{directory}: it exists already")
    warnings = spark.sparkContext.accumulator(set[str](), Union())
    flags = [f"--{flag}={value}" for flag in MONITOR_FLAGS for value in vars(options)[flag]]
    names = [f"--name={name}" for name in options.name]

    def command() -> Command:
        program = SparkFiles.get("flowtally")
        if not os.path.exists(program):
            raise BadInput("the flowtally command is missing: give it to spark-submit --files")
        return Command(program, flags, options.every, lambda text: warnings.add({text}))

    def read(file: File) -> Iterator[Snapshot]:
        for snapshot in command().read(file.path, file.chunks(), options.skip_damaged):
            yield snapshot._replace(branch=snapshot.branch % BRANCHES)

    def merge_branches(snapshots: Iterable[Snapshot]) -> Iterator[Snapshot]:
        for _, branch in groupby(snapshots, lambda it: (it.period, it.branch)):
            yield command().merge(branch)._replace(branch=0)

    def merge_periods(snapshots: Iterable[Snapshot]) -> Iterator[tuple[int, bytes, list[Any]]]:
        for period, branches in groupby(snapshots, lambda it: it.period):
            data, rows = command().report(branches, names)
            if data:
                yield period, data, rows

    snapshots = storage.files(options.inputs).flatMap(read)
    try:
        # On an executor, since the driver may be another kind of machine.
        spark.sparkContext.parallelize([names], 1).foreach(lambda it: command().check_flags(it))
        branches = in_merge_order(spark, snapshots).mapPartitions(merge_branches)
        periods = in_merge_order(spark, branches).mapPartitions(merge_periods)
        if periods.persist(StorageLevel.DISK_ONLY).count() == 0:
            raise BadInput(" ".join(["the inputs hold no packets.", *sorted(warnings.value)[:5]]))
    except Exception as error:
        # An executor's exception arrives as text, inside a Java stack trace.
        if cause := re.search(r"fleet_command\.BadInput: (.*)", str(error)):
            raise BadInput(cause[1]) from None
        raise

    if options.save:
        # One partition at a time: Spark has no writer of whole files for the executors.
        for period, data in periods.map(lambda it: it[:2]).toLocalIterator():
            name = f"{in_utc(period):%Y-%m-%dT%H%M%SZ}" if options.every else "all"
            storage.write(f"{options.save}/{name}.snap", data)
    # Last, so that Spark's _SUCCESS file vouches for the snapshots too.
    rows = periods.flatMap(lambda it: it[2]).map(as_row)
    # Spark's default, Snappy, fails to load on a glibc machine that also has musl installed.
    codec = spark.conf.get("spark.sql.parquet.compression.codec", "zstd")
    spark.createDataFrame(rows, ROW_COLUMNS).write.parquet(options.output, compression=codec)
    periods.unpersist()
    return sorted(warnings.value)


def main() -> None:
    options = parse(sys.argv[1:])
    spark = SparkSession.builder.appName("flowtally").getOrCreate()
    try:
        for warning in run(spark, options):
            print(f"flowtally: warning: {warning}", file=sys.stderr)
    except (BadInput, AnalysisException) as error:
        sys.exit(f"flowtally: {error}")
    finally:
        spark.stop()


if __name__ == "__main__":
    main()
