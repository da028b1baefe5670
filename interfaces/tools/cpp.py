"""Prints the C++ interface, a fact to a line. The arguments are Clang's, the header first.

A class is listed with the members that it inherits, and nothing in `detail` by itself. So members
may move between base classes.
"""

import re
import sys
from collections.abc import Iterator

from clang.cindex import AccessSpecifier, AvailabilityKind, Cursor, CursorKind, Index, Type

CLASSES = {
    CursorKind.STRUCT_DECL,
    CursorKind.CLASS_DECL,
    CursorKind.CLASS_TEMPLATE,
    CursorKind.CLASS_TEMPLATE_PARTIAL_SPECIALIZATION,
}
FUNCTIONS = {
    CursorKind.FUNCTION_DECL,
    CursorKind.FUNCTION_TEMPLATE,
    CursorKind.CXX_METHOD,
    CursorKind.CONSTRUCTOR,
    CursorKind.CONVERSION_FUNCTION,
}
ALIASES = {CursorKind.TYPE_ALIAS_DECL, CursorKind.TYPEDEF_DECL}
PARAMETERS = {
    CursorKind.TEMPLATE_TYPE_PARAMETER,
    CursorKind.TEMPLATE_NON_TYPE_PARAMETER,
    CursorKind.TEMPLATE_TEMPLATE_PARAMETER,
}

# What each template parameter and alias of a class stands for, and the scope where that is written.
Scope = dict[str, tuple[Type, "Scope"]]


def children(cursor: Cursor, *kinds: CursorKind) -> list[Cursor]:
    return [child for child in cursor.get_children() if child.kind in kinds]


def words(cursor: Cursor) -> list[str]:
    return [token.spelling for token in cursor.get_tokens()]


def default_of(parameter: Cursor) -> str:
    return "".join(words(parameter)).partition("=")[2]


def spell(type_: Type, scope: Scope) -> str:
    """A type as the derived class sees it."""

    def substitute(match: re.Match[str]) -> str:
        if match["name"] not in scope:
            return match[0]
        argument, outer = scope[match["name"]]
        if not match["member"]:
            return spell(argument, outer)
        for alias in children(resolve(argument, outer)[0], *ALIASES):
            if alias.spelling == match["member"]:
                return spell(alias.underlying_typedef_type, {})
        return f"{spell(argument, outer)}::{match['member']}"

    text = re.sub(r"\b(flowtally::|typename )", "", type_.spelling)
    text = re.sub(r"detail::\w+::(\w+)", lambda own: own[1] if own[1] in scope else own[0], text)
    return re.sub(r"(?P<name>\w+)(::(?P<member>\w+))?", substitute, text)


def resolve(type_: Type, scope: Scope) -> tuple[Cursor, Scope]:
    """The definition of a base class, and its template's arguments."""
    if type_.spelling in scope:
        return resolve(*scope[type_.spelling])
    declaration = type_.get_declaration()
    if declaration.kind in ALIASES:
        return resolve(declaration.underlying_typedef_type, scope)
    if declaration.kind in CLASSES and not list(declaration.get_children()):
        # libclang shows nothing of an instantiation but where its template is.
        declaration = Cursor.from_location(declaration.translation_unit, declaration.location)
    names = [parameter.spelling for parameter in children(declaration, *PARAMETERS)]
    return declaration, {
        name: (type_.get_template_argument_type(i), scope) for i, name in enumerate(names)
    }


def is_constructor(member: Cursor) -> bool:
    return bool(member.spelling.split("<")[0] == member.semantic_parent.spelling)


def members(class_: Cursor, scope: Scope) -> Iterator[tuple[Cursor, Scope]]:
    """What a program can reach through the class."""
    aliases = children(class_, *ALIASES)
    scope = scope | {each.spelling: (each.underlying_typedef_type, scope) for each in aliases}
    own = [each for each in class_.get_children() if each.kind.is_declaration()]
    own = [each for each in own if each.kind not in PARAMETERS]
    yield from ((each, scope) for each in own if each.access_specifier == AccessSpecifier.PUBLIC)

    usings = children(class_, CursorKind.USING_DECLARATION)
    hidden = {each.spelling for each in own} - {each.spelling for each in usings}
    inherits_constructors = any(words(each)[-1] == words(each)[-3] for each in usings)
    for base in children(class_, CursorKind.CXX_BASE_SPECIFIER):
        definition, base_scope = resolve(base.type, scope)
        if base.access_specifier == AccessSpecifier.PUBLIC and not is_standard(definition):
            for member, where in members(definition, base_scope):
                if (
                    inherits_constructors
                    if is_constructor(member)
                    else member.spelling not in hidden
                ):
                    yield member, where


def is_standard(cursor: Cursor) -> bool:
    return bool(cursor.get_usr().startswith("c:@N@std@"))


def function(cursor: Cursor, name: str, scope: Scope) -> Iterator[str]:
    """A fact for each number of arguments that it takes, so that one with a default can be added."""
    parameters = children(cursor, CursorKind.PARM_DECL)
    before_name = " ".join(words(cursor)).split("(")[0].split()
    start = "".join(f"{word} " for word in ("static", "explicit") if word in before_name)
    tail = cursor.type.spelling.rpartition(")")[2].split()
    end = "".join(f" {word}" for word in tail if word != "noexcept")
    if not is_constructor(cursor):
        end += f" -> {spell(cursor.result_type, scope)}"
    end += " +noexcept" * ("noexcept" in tail)

    types = [spell(each.type, scope) for each in parameters]
    for n, parameter in enumerate(parameters):
        default = default_of(parameter)
        if default:
            yield f"{name}: {start}({', '.join(types[:n])}){end}"
        if types[n].startswith("detail::"):
            return
        if default:
            yield f"{name}: argument {n + 1} defaults to {default}"
    yield f"{name}: {start}({', '.join(types)}){end}"


def class_facts(class_: Cursor, name: str) -> Iterator[str]:
    parameters = children(class_, *PARAMETERS)
    yield f"{name}: class"
    for n, parameter in enumerate(parameters, start=1):
        if default := default_of(parameter):
            yield f"{name}: template argument {n} defaults to {default}"
    bases = children(class_, CursorKind.CXX_BASE_SPECIFIER)
    for base in bases:
        if is_standard(base.type.get_declaration()):
            yield f"{name}: is a {base.type.spelling}"
    if not class_.is_definition():
        return
    for member, scope in members(class_, {}):
        yield from facts(member, name, scope)
    # The first constructor that a class declares takes this one away.
    if not bases and not any(map(is_constructor, children(class_, *FUNCTIONS))):
        yield f"{name}: ()"

    # A structured binding names every field, and then one more is a break.
    fields = children(class_, CursorKind.FIELD_DECL)
    if fields and not bases and all(f.access_specifier == AccessSpecifier.PUBLIC for f in fields):
        yield f"{name}: has only the fields {{{', '.join(field.spelling for field in fields)}}}"


def facts(cursor: Cursor, owner: str, scope: Scope) -> Iterator[str]:
    kind = cursor.kind
    name = f"{owner}::{cursor.displayname if kind in CLASSES else cursor.spelling}"
    if kind == CursorKind.NAMESPACE:
        if cursor.spelling != "detail":
            for child in cursor.get_children():
                yield from facts(child, name, scope)
    elif kind in CLASSES:
        yield from class_facts(cursor, name)
    elif kind in FUNCTIONS:
        if cursor.availability != AvailabilityKind.NOT_AVAILABLE:
            yield from function(cursor, owner if is_constructor(cursor) else name, scope)
    elif kind in ALIASES:
        yield f"{name}: = {spell(cursor.underlying_typedef_type, scope)}"
    elif kind in (CursorKind.FIELD_DECL, CursorKind.VAR_DECL):
        yield f"{name}: {spell(cursor.type, scope)}"
    elif kind == CursorKind.ENUM_DECL:
        yield from (f"{name}::{each.spelling}: {each.enum_value}" for each in cursor.get_children())
    elif cursor.spelling and kind != CursorKind.USING_DECLARATION:
        yield f"{name}: declared"


def main(header: str, *flags: str) -> None:
    unit = Index.create().parse(header, ["-x", "c++", "-std=c++17", *flags])
    if unit.diagnostics:
        sys.exit("\n".join(map(str, unit.diagnostics)))
    for namespace in children(unit.cursor, CursorKind.NAMESPACE):
        if namespace.spelling == "flowtally":
            for fact in facts(namespace, "", {}):
                print(fact.removeprefix("::flowtally::"))


if __name__ == "__main__":
    main(*sys.argv[1:])
