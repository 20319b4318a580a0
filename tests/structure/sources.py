"""Finds which Rust source files name items of which others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

Name = tuple[str, ...]

NOT_CODE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\br(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL
)
INLINE_TESTS = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{.*?^\}", re.DOTALL | re.MULTILINE)
# Inside an inline module, `super` is the same file.
INLINE_SUPER = re.compile(r"^ +use super::[^;]+;", re.MULTILINE)
USE = re.compile(r"\buse\s+([^;$]+);")
QUALIFIED = re.compile(r"(?<![\w:.])\w+(?:::\w+)+")


@dataclass
class Module:
    """One file."""

    path: Path
    imports: dict[str, Name] = field(default_factory=dict)
    """The path that each imported name stands for."""
    named: list[Name] = field(default_factory=list)
    """Every path in its `use` lines and its code."""


def expand(tree: str) -> Iterator[tuple[Name, str]]:
    """The paths in a `use` tree, each with the name that it binds."""
    prefixes: list[Name] = [()]
    for text, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        written, _, alias = text.partition(" as ")
        own = tuple(re.findall(r"\w+|\*", written))
        path = prefixes[-1] + (() if own == ("self",) else own)
        if mark == "{":
            prefixes.append(path)
        elif own:
            yield path, alias.strip() or path[-1]
        if mark == "}":
            prefixes.pop()


def read(path: Path) -> Module:
    code = INLINE_TESTS.sub("", NOT_CODE.sub("", path.read_text(encoding="utf-8")))
    code, module = INLINE_SUPER.sub("", code), Module(path)
    for tree in USE.findall(code):
        for name, bound in expand(tree):
            module.imports[bound] = name
            module.named.append(name)
    module.named += [tuple(found.split("::")) for found in QUALIFIED.findall(USE.sub("", code))]
    return module


class Crate:
    """The files under one `src`, leaving out its tests."""

    def __init__(self, source: Path) -> None:
        self.modules: dict[Name, Module] = {}
        for path in sorted(source.rglob("*.rs")):
            parts = path.relative_to(source).with_suffix("").parts
            if "tests" not in parts and parts != ("main",):
                self.modules[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = read(path)

    def edges(self) -> dict[tuple[Name, Name], set[str]]:
        """For each file and each other, the items of the second that the first names.

        A re-exported item belongs to the file that defines it, and the re-export names it too.
        """
        edges: dict[tuple[Name, Name], set[str]] = {}
        for here, module in self.modules.items():
            for name in module.named:
                owner = self.owner(here, name)
                if owner is not None and owner != here:
                    edges.setdefault((here, owner), set()).add(name[-1])
        return edges

    def owner(self, here: Name, name: Name, *, inside: bool = False) -> Name | None:
        """The file that defines what `name` means in `here`, or None if another crate does."""
        if not name:
            return here
        first, rest = name[0], name[1:]
        starts = {"crate": (), "self": here, "super": here[:-1]}
        if first in starts:
            return self.owner(starts[first], rest, inside=True)
        if (*here, first) in self.modules:
            return self.owner((*here, first), rest, inside=True)
        imported = self.modules[here].imports.get(first)
        if imported and first != "*" and imported[0] != first:
            return self.owner(here, imported + rest)
        return here if inside else None
