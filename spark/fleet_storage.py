"""Files at any path that Spark can read, by way of its own Hadoop file systems and credentials."""

import os
import re
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, NamedTuple

from pyspark import RDD, SparkFiles
from pyspark.sql import SparkSession

# Spark reads a file of up to this size whole. A larger one is streamed in pieces of this size.
CHUNK = 8 << 20
FS_SHELL = "org.apache.hadoop.fs.FsShell"
# It only copies bytes, and inherits any spark.executor.pyspark.memory as a limit on addresses.
SMALL_JVM = [
    "-Xmx128m",
    "-XX:+UseSerialGC",
    "-XX:CompressedClassSpaceSize=64m",
    "-XX:ReservedCodeCacheSize=32m",
    "-Xlog:disable",  # Its warnings would go to standard output, among the file's bytes.
]


class File(NamedTuple):
    path: str
    chunks: Callable[[], Iterator[bytes]]


class Storage:
    """The driver's side. PySpark has no public way to Hadoop, so this goes through Py4J."""

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self.jvm: Any = spark._jvm
        self.settings = spark._jsparkSession.sessionState().newHadoopConf()

    def exists(self, path: str) -> bool:
        place = self.jvm.org.apache.hadoop.fs.Path(path)
        return bool(place.getFileSystem(self.settings).exists(place))

    def write(self, path: str, data: bytes) -> None:
        place = self.jvm.org.apache.hadoop.fs.Path(path)
        stream = place.getFileSystem(self.settings).create(place, False)
        try:
            stream.write(data)
        finally:
            stream.close()

    def files(self, paths: list[str]) -> RDD[File]:
        """Every file under `paths`. Only executors read them."""
        reader = self.spark.read.format("binaryFile").option("recursiveFileLookup", True)
        found = reader.load(paths)
        # A condition on _metadata chooses among the files before any is opened.
        small = found.where(f"_metadata.file_size <= {CHUNK}").select("path", "content")
        large = found.where(f"_metadata.file_size > {CHUNK}").selectExpr(
            "path",
            "length",
            # Evaluated on the executor, whose Java may lie elsewhere than the driver's.
            "reflect('java.lang.System', 'getProperty', 'java.home') AS java_home",
            "reflect('java.lang.System', 'getProperty', 'java.class.path') AS class_path",
        )
        xml = self.jvm.java.io.StringWriter()
        self.settings.writeXml(xml)
        settings = self.spark.sparkContext.broadcast(xml.toString())
        whole = small.rdd.map(lambda row: File(row.path, lambda: iter([bytes(row.content)])))
        streamed = large.rdd.map(lambda row: File(row.path, partial(stream, settings.value, *row)))
        return streamed.union(whole)


def stream(
    settings: str, path: str, length: int, java_home: str, class_path: str
) -> Iterator[bytes]:
    """A Python worker cannot call into its executor, so it runs `hadoop fs -cat` from its jars."""
    not_a_glob = re.sub(r"([\\*?\[\]{}])", r"\\\1", path)
    with TemporaryDirectory() as private, TemporaryFile() as said:
        # The settings may hold credentials, so they go in a file and not among the arguments.
        Path(private, "core-site.xml").write_text(settings, encoding="utf-8")
        # A cluster may log to standard output, which here carries the file.
        Path(private, "log4j2.properties").write_text("rootLogger.level = off\n")
        # The jars of --jars and --packages are in one of the last two, by the kind of cluster.
        jars = os.pathsep.join([private, class_path, f"{SparkFiles.getRootDirectory()}/*", "*"])
        cat = [f"{java_home}/bin/java", *SMALL_JVM, "-cp", jars, FS_SHELL, "-cat", not_a_glob]
        environment = {**os.environ, "MALLOC_ARENA_MAX": "1"}
        received = 0
        with subprocess.Popen(cat, stdout=subprocess.PIPE, stderr=said, env=environment) as shell:
            assert shell.stdout
            while len(chunk := shell.stdout.read(CHUNK)) == CHUNK:
                received += CHUNK
                yield chunk
        received += len(chunk)
        # Before the last piece, or a broken connection would pass for a capture that is cut off.
        if shell.returncode != 0 or received != length:
            said.seek(0)
            cause = said.read().decode(errors="replace")
            raise OSError(f"{path}: read {received} of {length} bytes. {cause}")
        yield chunk
