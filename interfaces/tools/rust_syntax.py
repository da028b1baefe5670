"""Spells the types and signatures of rustdoc's JSON as Rust, without the names of arguments."""

from collections.abc import Iterable
from typing import Any

Json = Any


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and contents of a serialised enum."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: Iterable[str]) -> str:
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


class Syntax:
    def __init__(self, public_paths: dict[int, str]) -> None:
        self.public_paths = public_paths

    def path(self, path: Json) -> str:
        """Our items get their public path. Others get a bare name, as the standard library moves."""
        name = self.public_paths.get(path["id"], path["path"].split("::")[-1])
        return str(name) + self.arguments(path["args"])

    def arguments(self, arguments: Json) -> str:
        if arguments is None:
            return ""
        kind, inner = tagged(arguments)
        if kind == "parenthesized":
            return f"({', '.join(map(self.type, inner['inputs']))}){self.returns(inner['output'])}"
        constraints = map(self.constraint, inner["constraints"])
        return angled([*map(self.term, inner["args"]), *constraints])

    def constraint(self, constraint: Json) -> str:
        kind, inner = tagged(constraint["binding"])
        right = f" = {self.term(inner)}" if kind == "equality" else f": {self.bounds(inner)}"
        return f"{constraint['name']}{right}"

    def term(self, term: Json) -> str:
        kind, inner = tagged(term)
        if kind == "type":
            return self.type(inner)
        return str(inner if kind == "lifetime" else inner["expr"])

    def bounds(self, bounds: Json) -> str:
        return " + ".join(sorted(map(self.bound, bounds)))

    def bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind == "trait_bound":
            return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])
        return (
            str(inner) if kind == "outlives" else f"use<{', '.join(tagged(x)[1] for x in inner)}>"
        )

    def type(self, type_: Json) -> str:
        kind, inner = tagged(type_)
        match kind:
            case "primitive" | "generic":
                return str(inner)
            case "resolved_path":
                return self.path(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = f"{inner['lifetime']} " if inner["lifetime"] else ""
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "raw_pointer":
                return f"*{'mut' if inner['is_mutable'] else 'const'} {self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = sorted(self.path(each["trait"]) for each in inner["traits"])
                return "dyn " + " + ".join(filter(None, [*traits, inner["lifetime"]]))
            case "function_pointer":
                return f"{'unsafe ' * inner['header']['is_unsafe']}fn{self.signature(inner['sig'])}"
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
        raise ValueError(f"rustdoc has a kind of type that this tool does not know: {kind}")

    def returns(self, output: Json) -> str:
        return f" -> {self.type(output)}" if output else ""

    def signature(self, signature: Json) -> str:
        inputs = (
            "self: " * (name == "self") + self.type(type_) for name, type_ in signature["inputs"]
        )
        return f"({', '.join(inputs)}){self.returns(signature['output'])}"

    def parameters(self, generics: Json) -> str:
        """The generic parameters, without their bounds."""
        names = []
        for parameter in generics["params"]:
            kind, inner = tagged(parameter["kind"])
            if kind == "const":
                names.append(f"const {parameter['name']}: {self.type(inner['type'])}")
            elif kind == "lifetime":
                names.append(parameter["name"])
            elif not inner["is_synthetic"]:
                default = f" = {self.type(inner['default'])}" if inner["default"] else ""
                names.append(parameter["name"] + default)
        return angled(names)

    def conditions(self, *all_generics: Json) -> str:
        """Every bound as one `where` clause, wherever the source has it."""
        clauses = set()
        for generics in all_generics:
            for parameter in generics["params"]:
                kind, inner = tagged(parameter["kind"])
                if kind == "type" and not inner["is_synthetic"]:
                    clauses |= {f"{parameter['name']}: {self.bound(x)}" for x in inner["bounds"]}
            for kind, inner in map(tagged, generics["where_predicates"]):
                if kind == "bound_predicate":
                    bounded = self.type(inner["type"])
                    clauses |= {f"{bounded}: {self.bound(x)}" for x in inner["bounds"]}
        return " where " + ", ".join(sorted(clauses)) if clauses else ""
