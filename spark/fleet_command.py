"""Reading and merging on one executor, all of it done by the flowtally command."""

import json
import os
import re
import subprocess
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory, TemporaryFile
from typing import IO, Any, NamedTuple

MAGIC = b"\x89FTALLY\n"
# A file that "needs too much memory" asks for more than the command ever grants.
MACHINE_FAULT = "os error|(?<!needs too much )memory|temporary file"
# How the command's messages name the input "-".
STDIN = "standard input: "
NEAR_THRESHOLD = "has rows near its threshold; raise --memory, on the probes too"


class BadInput(Exception):
    """A fault that the user must mend. Its text is one line."""


class Damaged(BadInput):
    """The command cannot read its standard input. Its text is the cause."""


class Snapshot(NamedTuple):
    period: int  # Its start in Unix seconds, or 0 without --every.
    branch: int  # Equal for all of a probe's snapshots, so that duplicates meet.
    memory: int
    origin: str  # The file that it came from; after a merge, that of its first part.
    position: int  # Its number in that file.
    data: bytes


@dataclass
class Command:
    program: str
    flags: list[str]
    every: int | None
    warn: Callable[[str], None]

    def check_flags(self, names: list[str]) -> None:
        """The command checks each flag's value before it comes to --help."""
        self._run(["monitor", *self.flags, *names, "--help"], [], subprocess.DEVNULL)

    def read(self, path: str, chunks: Iterator[bytes], skip_damaged: bool) -> Iterator[Snapshot]:
        """The snapshots in a file, or those made of a capture. A damaged file gives none."""
        with NamedTemporaryFile() as plain:
            try:
                warnings = self._write_snapshots(chunks, plain)
                plain.flush()
                descriptions = self._describe(plain.name)
            except Damaged as cause:
                if not skip_damaged:
                    raise BadInput(f"{path}: {cause}") from None
                self.warn(f"skipped {path}: {cause}")
                return
            for warning in warnings:
                self.warn(f"{path}: {warning.removeprefix(STDIN)}")
            plain.seek(0)
            for position, it in enumerate(descriptions):
                period = int(it["start"] or 0) // self.every * self.every if self.every else 0
                branch = zlib.crc32((it["name"] or f"{position} {path}").encode())
                memory = it["settings"]["memory_bytes"]
                yield Snapshot(period, branch, memory, path, position, plain.read(it["size"]))

    def merge(self, parts: Iterator[Snapshot]) -> Snapshot:
        first = next(parts)
        data, _, warnings = self._merge(chain([first], parts), ["--save=-"])
        for warning in filter(is_about_inputs, warnings):
            # A count, such as of further duplicates, is of this merge alone.
            self.warn(f"beside {first.origin}: {warning}" if warning[0].isdigit() else warning)
        return first._replace(data=data)

    def report(self, parts: Iterable[Snapshot], names: list[str]) -> tuple[bytes, list[Any]]:
        """A whole period's snapshot, which is empty if it had no packets, and its rows."""
        flags = [*self._interval(), *names, "--format=json"]
        printed, saved, warnings = self._merge(parts, [*flags, "--save=merged"])
        for warning in warnings:
            # Without its numbers, it is the same warning for every period.
            self.warn(re.sub(r"has \d+ rows? near its threshold.*", NEAR_THRESHOLD, warning))
        return saved, json.loads(printed)

    def _interval(self) -> list[str]:
        return [f"--interval={self.every}s"] if self.every else []

    def _write_snapshots(self, chunks: Iterator[bytes], out: IO[bytes]) -> list[str]:
        """Writes a file's snapshots uncompressed, or counts a capture. Returns the warnings."""
        head = next(chunks, b"")
        whole = chain([head], chunks)
        if head.startswith(MAGIC):
            out.writelines(whole)
            return []
        if self._is_snapshot(head):
            return self._run(["info", "--save=-", "-"], whole, out)
        counting = ["monitor", *self.flags, *self._interval(), "--replay", "--save=-", "-"]
        return list(filter(is_about_inputs, self._run(counting, whole, out)))

    def _is_snapshot(self, head: bytes) -> bool:
        """Whether a compressed file starts as one. Only the command has the decoders."""
        try:
            self._run(["info", "-"], [head], subprocess.DEVNULL)
        except Damaged as cause:
            return not re.match("it is (a capture|not a flowtally snapshot)", str(cause))
        return True

    def _describe(self, path: str) -> list[Any]:
        if os.path.getsize(path) == 0:
            return []
        arguments = [self.program, "info", "--format=json", "-"]
        with open(path, "rb") as snapshots:
            ran = subprocess.run(arguments, stdin=snapshots, capture_output=True, check=False)
        check(ran.returncode, ran.stderr)
        # A float cannot hold nanoseconds, and could round a start into the next period.
        descriptions: list[Any] = json.loads(ran.stdout, parse_float=Decimal)
        for it in descriptions:
            if it["kind"] != "monitor":
                raise Damaged(f"it holds a snapshot of kind {it['kind']}, not of a monitor")
        return descriptions

    def _run(self, arguments: list[str], chunks: Iterable[bytes], out: Any) -> list[str]:
        """Streams the chunks through the command, and returns its warnings."""
        with TemporaryFile() as said:
            process = subprocess.Popen(
                [self.program, *arguments], stdin=subprocess.PIPE, stdout=out, stderr=said
            )
            assert process.stdin
            try:
                # If it stops reading, its message says why.
                with suppress(BrokenPipeError), process.stdin:
                    process.stdin.writelines(chunks)
            finally:
                process.wait()
            said.seek(0)
            return check(process.returncode, said.read())

    def _merge(self, parts: Iterable[Snapshot], flags: list[str]) -> tuple[bytes, bytes, list[str]]:
        """What the command prints, what it saves as `merged`, and its warnings."""
        with TemporaryDirectory() as directory:
            os.mkdir(f"{directory}/parts")
            origins: list[str] = []
            for part in parts:
                Path(directory, "parts", str(len(origins))).write_bytes(part.data)
                origins.append(part.origin)
            arguments = [self.program, "monitor", *self.flags, *flags, "parts"]
            # Its messages give times in UTC, whichever executor runs it.
            environment = {**os.environ, "TZ": "UTC"}
            ran = subprocess.run(
                arguments, cwd=directory, env=environment, capture_output=True, check=False
            )
            merged = Path(directory, "merged")
            saved = merged.read_bytes() if merged.exists() else b""

        said = re.sub(
            rb"(?m)^(flowtally: (?:warning: )?)parts/(\d+)",
            lambda match: match[1] + origins[int(match[2])].encode(),
            ran.stderr,
        )
        if mismatch := re.search(rb"(?m)^flowtally: (.*: cannot merge it: it has .*)", said):
            raise BadInput(f"{mismatch[1].decode()} as in the flags or {origins[0]}")
        return ran.stdout, saved, check(ran.returncode, said)


def is_about_inputs(warning: str) -> bool:
    """The others are about a view's rows, which matter only once a whole period is merged."""
    return not warning.startswith("view '")


def check(status: int, said: bytes) -> list[str]:
    """Returns the command's warnings, or raises its error."""
    text = said.decode(errors="replace")
    # After a signal it ends well, but with only part of its input counted.
    if status == 0 and "warning: interrupted;" not in text:
        return re.findall(r"(?m)^flowtally: warning: (.*)", text)
    if status == 2:
        raise BadInput(text.partition("\n")[0].removeprefix("error: "))
    cause = re.search(f"(?m)^flowtally: {STDIN}(.*)", text)
    # A fault of the machine is no reason to skip a file. Spark tries such a task again.
    if status == 1 and cause and not re.search(MACHINE_FAULT, cause[1]):
        raise Damaged(cause[1])
    raise RuntimeError(f"flowtally ended with status {status}: {text}")
