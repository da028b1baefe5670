"""Prints the command's flags and columns, a fact to a line. The arguments are it and a capture."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator

OPTION = re.compile(r"^ {2,6}(?:(-\w), )?(--[\w-]+)(?:\.\.\.)?( <| \[|\[=)?", re.MULTILINE)
# The flags that may change a subcommand's columns, each with a value to try.
RESHAPING_FLAGS = {"--by": "bytes", "--view": "src", "--interval": "1s"}


def output(*command: str) -> str:
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    if ran.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{ran.stderr}")
    return ran.stdout


def choices(description: str) -> list[str]:
    """The values that an option's help lists, in either of clap's two layouts."""
    if in_line := re.search(r"\[possible values: (.*?)\]", description):
        return in_line[1].split(", ")
    return re.findall(r"^ +- ([\w-]+)", description.partition("Possible values:")[2], re.MULTILINE)


def flags(name: str, help_: str) -> Iterator[str]:
    options = list(OPTION.finditer(help_))
    for option, end in zip(options, [each.start() for each in options[1:]] + [None], strict=True):
        short, long, value = option.groups()
        yield f"{name} {long}: {'takes a value' if value else 'is a switch'}"
        if short:
            yield f"{name} {short}: is {long}"
        description = help_[option.end() : end]
        for choice in choices(description):
            yield f"{name} {long}: takes {choice}"


def columns(program: str, words: list[str], capture: str) -> Iterator[str]:
    name = " ".join(words)
    header = output(program, *words, "--format", "csv", capture).partition("\n")[0]
    yield f"{name}: the CSV columns are {header}"
    text = output(program, *words, "--format", "json", capture)
    document, _ = json.JSONDecoder().raw_decode(text)
    yield f"{name}: the JSON is {shape(document)}"


def shape(value: object) -> str:
    """The names, order and types of a JSON value. An array's first element stands for all."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {shape(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{shape(value[0]) if value else ''}]"
    return {str: "string", bool: "boolean", int: "number", float: "number"}.get(type(value), "null")


def facts(program: str, capture: str, snapshot: str) -> Iterator[str]:
    output(program, "monitor", "--name", "probe", "--save", snapshot, capture)
    overview = output(program, "--help")
    yield from flags("flowtally", overview)
    listing = overview.partition("Commands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  ([\w-]+)", listing, re.MULTILINE):
        yield f"{name}: is a subcommand"
        if name == "help":
            continue
        its_flags = list(flags(name, output(program, name, "--help")))
        yield from its_flags
        if f"{name} --format: takes csv" in its_flags:
            yield from columns(program, [name], snapshot if name == "info" else capture)
            for flag, value in RESHAPING_FLAGS.items():
                if f"{name} {flag}: takes a value" in its_flags:
                    yield from columns(program, [name, flag, value], capture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        print(*facts(sys.argv[1], sys.argv[2], f"{directory}/snapshot"), sep="\n")
