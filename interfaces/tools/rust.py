"""Prints the crate's public interface, a fact to a line. The argument is rustdoc's JSON."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from rust_syntax import Json, Syntax, tagged

# No program on stable Rust has a use for these as bounds.
IGNORED_TRAITS = {"Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


class Crate:
    def __init__(self, document: Json) -> None:
        self.items = {item["id"]: item for item in document["index"].values()}
        self.foreign = {int(id_) for id_, path in document["paths"].items() if path["crate_id"]}
        self.exports = sorted(self.exports_of(document["root"], ""), key=lambda pair: len(pair[1]))
        # An item goes by its longest path, which a new re-export at the root does not change.
        self.paths = dict(self.exports)
        self.syntax = Syntax(self.paths)

    def exports_of(self, module: int, prefix: str) -> Iterator[tuple[int, str]]:
        for item in self.each(self.items[module]["inner"]["module"]["items"]):
            kind, inner = tagged(item["inner"])
            if kind == "use" and inner["is_glob"]:
                yield from self.exports_of(inner["id"], prefix)
                continue
            named = inner if kind == "use" else item
            yield named["id"], prefix + named["name"]
            if "module" in self.items[named["id"]]["inner"]:
                yield from self.exports_of(named["id"], f"{prefix}{named['name']}::")

    def each(self, ids: list[int]) -> list[Json]:
        return [self.items[id_] for id_ in ids if id_ in self.items]

    def facts(self) -> Iterator[str]:
        for id_, path in self.exports:
            if path == self.paths[id_]:
                yield from self.item(self.items[id_], path)
            else:
                yield f"{path}: the same as {self.paths[id_]}"
        for item in self.items.values():
            if "impl" in item["inner"]:
                yield from self.impl(item["inner"]["impl"])

    def item(self, item: Json, path: str, *outer_generics: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        spell = self.syntax
        parameters = conditions = ""
        if "generics" in inner:
            parameters = spell.parameters(inner["generics"])
            conditions = spell.conditions(inner["generics"], *outer_generics)
        match kind:
            case "function":
                header = inner["header"]
                start = f"{path}: {'unsafe ' * header['is_unsafe']}fn{parameters}"
                yield (
                    start
                    + spell.signature(inner["sig"])
                    + conditions
                    + " +const" * header["is_const"]
                )
            case "constant":
                value = inner["const"]["value"] or inner["const"]["expr"]
                yield f"{path}: const {spell.type(inner['type'])} = {value}"
            case "assoc_const":
                yield f"{path}: const {spell.type(inner['type'])} = {inner['value'] or '_'}"
            case "type_alias" | "assoc_type" | "static" if inner["type"]:
                word = "static" if kind == "static" else "type"
                yield f"{path}: {word}{parameters} = {spell.type(inner['type'])}"
            case "assoc_type":
                yield f"{path}: type{parameters} {spell.bounds(inner['bounds'])}".rstrip()
            case "struct":
                yield f"{path}: struct{parameters}{conditions}"
                yield from self.fields(item, inner["kind"], path)
            case "enum":
                yield f"{path}: enum{parameters}{conditions}"
                yield from self.variants(item, inner, path)
            case "trait":
                yield f"{path}: {'unsafe ' * inner['is_unsafe']}trait{parameters}{conditions}"
                yield from self.trait(inner, path)
            case _:
                yield f"{path}: {kind}"

    def fields(self, item: Json, shape: Json, path: str) -> Iterator[str]:
        kind, inner = tagged(shape)
        ids = inner if kind == "tuple" else inner["fields"] if inner else []
        fields = self.each(ids)
        for field in fields:
            yield f"{path}.{field['name']}: {self.syntax.type(field['inner']['struct_field'])}"
        hides_some = None in ids if kind == "tuple" else inner and inner["has_stripped_fields"]
        # A program may name every field, and then one more is a break.
        if not hides_some and "non_exhaustive" not in item["attrs"]:
            yield f"{path}: has only the fields {{{', '.join(sorted(f['name'] for f in fields))}}}"

    def variants(self, item: Json, enum: Json, path: str) -> Iterator[str]:
        variants = self.each(enum["variants"])
        can_be_cast = all(each["inner"]["variant"]["kind"] == "plain" for each in variants)
        value = -1
        for variant in variants:
            name, inner = f"{path}::{variant['name']}", variant["inner"]["variant"]
            value = int(inner["discriminant"]["value"]) if inner["discriminant"] else value + 1
            yield f"{name}: {tagged(inner['kind'])[0]} variant" + f" = {value}" * can_be_cast
            if inner["kind"] != "plain":
                yield from self.fields(variant, inner["kind"], name)
        if "non_exhaustive" not in item["attrs"]:
            yield f"{path}: has only the variants {{{', '.join(v['name'] for v in variants)}}}"

    def trait(self, trait: Json, path: str) -> Iterator[str]:
        members = self.each(trait["items"])
        for member in members:
            yield from self.item(member, f"{path}::{member['name']}")
        if trait["is_dyn_compatible"]:
            yield f"{path}: can be dyn"
        parents = parents_of(trait)
        for parent in parents:
            if not self.is_private(parent["id"]):
                yield f"{path}: implies {self.syntax.path(parent)}"
        # A program may implement a trait that is not sealed, and then a new duty is a break.
        if not self.is_sealed(trait):
            duties = [
                *map(self.syntax.path, parents),
                *(m["name"] for m in members if is_required(m)),
            ]
            yield f"{path}: requires only {{{', '.join(sorted(duties))}}}"

    def is_sealed(self, trait: Json) -> bool:
        ours = [each["id"] for each in parents_of(trait) if each["id"] not in self.foreign]
        return any(
            self.is_private(id_) or self.is_sealed(self.items[id_]["inner"]["trait"])
            for id_ in ours
        )

    def is_private(self, id_: int) -> bool:
        return id_ not in self.paths and id_ not in self.foreign

    def impl(self, impl: Json) -> Iterator[str]:
        trait, subject = impl["trait"], impl["for"].get("resolved_path")
        named = [each["id"] for each in (trait, subject) if each]
        if impl["is_negative"] or "generic" in impl["for"] or any(map(self.is_private, named)):
            return
        owner, members = self.syntax.type(impl["for"]), self.each(impl["items"])
        if impl["blanket_impl"]:
            # rustdoc repeats it for each type that it covers.
            if trait["id"] in self.paths:
                yield f"{owner}: impl {self.syntax.path(trait)}"
        elif trait is None:
            for member in members:
                yield from self.item(member, f"{owner}::{member['name']}", impl["generics"])
        elif (name := self.syntax.path(trait)) not in IGNORED_TRAITS:
            yield f"{owner}: impl {name}{self.syntax.conditions(impl['generics'])}"
            for member in members:
                if "assoc_type" in member["inner"]:
                    yield from self.item(member, f"{owner} as {name}::{member['name']}")


def parents_of(trait: Json) -> list[Json]:
    return [bound["trait_bound"]["trait"] for bound in trait["bounds"] if "trait_bound" in bound]


def is_required(member: Json) -> bool:
    kind, inner = tagged(member["inner"])
    return not inner[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]]


if __name__ == "__main__":
    print(*Crate(json.loads(Path(sys.argv[1]).read_text())).facts(), sep="\n")
