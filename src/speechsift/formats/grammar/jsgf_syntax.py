"""The syntax of one file in the JSpeech Grammar Format (W3C Note, 5 June 2000)."""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from lark import Lark, Token, Transformer, UnexpectedInput

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.grammar.builder import composed, probability_cost
from speechsift.formats.grammar.jsgf_wide import with_plain_operators
from speechsift.formats.text import open_binary, read_blocks

MAX_NESTING = 200
MAX_CHARACTERS = 16 << 20

_SYNTAX = r"""
start: [HEADER] [name] (include | rule)*
name: "grammar" WORD ";"
include: "import" RULE ";"
rule: [PUBLIC] RULE "=" choice ";"
choice: alternative ("|" alternative)*
alternative: [WEIGHT] item+
?item: WORD -> word
     | QUOTED -> quoted
     | RULE -> reference
     | "(" choice ")" -> group
     | "[" choice "]" -> optional
     | item "*" -> star
     | item "+" -> plus
     | item _TAG
PUBLIC: "public"
HEADER.2: /#JSGF[^;\n]*;/
WORD: /(?:[^\s;=|*+<>()\[\]{}"\/]|(?<=[\w\u0300-\u036f])\/(?=\w))+/
QUOTED: /"(?:\\.|[^"\\\n])*"/
RULE: /<[^<>\s]+>/
WEIGHT: /\/[^\/*\n][^\/\n]*\//
_TAG: /\{(?:\\.|[^}\\])*\}/s
%ignore /\s+/
%ignore /\/\/[^\n]*/
%ignore /\/\*.*?\*\//s
"""
_DECLARED_ENCODING = re.compile(rb"\s*#JSGF[ \t]+[^\s;]+[ \t]+([\w.:-]+)")
_JAVA_ENCODINGS = {"JIS": "iso2022_jp", "MS874": "cp874", "WINDOWS-31J": "cp932"}
_HALF = math.log(2)


@dataclass(eq=False, slots=True)
class Expansion:
    """A node of a rule's right side. `costs` go with a choice's parts; `text` is a word or name."""

    kind: Literal["word", "reference", "sequence", "choice", "repeat"]
    parts: list[Expansion] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    text: str = ""
    line: int | None = None
    depth: int = 0  # of the brackets within it


@dataclass(eq=False)
class GrammarRule:
    name: str
    public: bool
    body: Expansion
    line: int | None


@dataclass(eq=False)
class GrammarFile:
    path: Path
    name: str
    imports: list[tuple[str, int | None]]
    rules: dict[str, GrammarRule]


def parse_file(path: Path) -> GrammarFile:
    text = with_plain_operators(_read(path), path)
    nodes = _nodes()
    nodes.path = path
    try:
        return _parser().parse(text)  # type: ignore[return-value]
    except UnexpectedInput as error:
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        place = error.pos_in_stream or 0
        found = "the end of the file" if at_end else f"'{text[place : place + 30].splitlines()[0]}'"
        remedy = "Look for a missing ';', quote or bracket before it"
        line = max(error.line, 1)
        raise InputError(f"{found} is not valid JSGF here", remedy, path, line) from None


def _read(path: Path) -> str:
    blocks, size = [], 0
    for _, block in read_blocks(path, encoding=_declared_encoding(path)):
        blocks.append(block)
        if (size := size + len(block)) > MAX_CHARACTERS:
            cause = f"is longer than the limit of {MAX_CHARACTERS:,} characters"
            raise InputError(cause, "Use a part of it, or give it as an FST", path)
    return "".join(blocks)


def _declared_encoding(path: Path) -> str | None:
    with open_binary(path) as file:
        head = file.read(1 << 20)
    if not (declared := _DECLARED_ENCODING.match(head)):
        return None
    name = declared[1].decode()
    codec = _JAVA_ENCODINGS.get(name.upper(), name)
    try:
        is_wide = b"#JSGF\n".decode(codec, "replace") != "#JSGF\n"
    except (LookupError, UnicodeError):
        if head.isascii():
            return None
        cause = f"the header names the unknown encoding {name}"
        raise InputError(cause, "Save the file as UTF-8, and say so there", path, 1) from None
    return None if is_wide else codec  # the header was legible, so the file is not in that one


class _Nodes(Transformer):
    """Makes each node as the parser finishes it, so that deep nesting needs no deep stack."""

    path = Path()

    def start(self, items: list[Any]) -> GrammarFile:
        _, name, *statements = items
        file = GrammarFile(self.path, name or self.path.name.split(".")[0], [], {})
        for item in statements:
            if not isinstance(item, GrammarRule):
                file.imports.append(item)
            elif item.name in file.rules or item.name in ("NULL", "VOID"):
                cause = f"the rule <{some([item.name])}> is already defined"
                raise InputError(cause, "Give it another name", self.path, item.line)
            else:
                file.rules[item.name] = item
        return file

    def name(self, items: list[Token]) -> str:
        return composed(items[0])

    def include(self, items: list[Token]) -> tuple[str, int | None]:
        return composed(items[0][1:-1]), items[0].line

    def rule(self, items: list[Any]) -> GrammarRule:
        public, name, body = items
        return GrammarRule(composed(name[1:-1]), public is not None, body, name.line)

    def choice(self, alternatives: list[tuple[Token | None, Expansion]]) -> Expansion:
        """Weights are relative. An alternative of weight zero cannot be spoken."""
        weights, parts = zip(*alternatives, strict=True)
        if weights == (None,):
            return parts[0]
        if any(weights) and not all(weights):
            message = "%s:%s: only some alternatives have weights; the others get 1"
            log.warning(message, self.path, parts[0].line)
        costs = [self._cost(weight) if weight else 0.0 for weight in weights]
        kept = [index for index, cost in enumerate(costs) if cost < math.inf]
        least = min(costs)
        shift = math.log(sum(math.exp(least - costs[index]) for index in kept) or 1) - least
        node = self._node("choice", [parts[index] for index in kept])
        node.costs = [costs[index] + shift for index in kept]
        return node

    def _cost(self, weight: Token) -> float:
        return probability_cost(weight[1:-1].strip().rstrip("fFdD"), self.path, weight.line or 1)

    def alternative(self, items: list[Any]) -> tuple[Token | None, Expansion]:
        weight, *parts = items
        return weight, parts[0] if len(parts) == 1 else self._node("sequence", parts)

    def word(self, items: list[Token]) -> Expansion:
        return Expansion("word", text=str(items[0]), line=items[0].line)

    def quoted(self, items: list[Token]) -> Expansion:
        """A script separates its words by spaces, so "New York" becomes two."""
        words, line = re.sub(r"\\(.)", r"\1", items[0][1:-1]).split(), items[0].line
        parts = [Expansion("word", text=word, line=line) for word in words]
        return Expansion("sequence", parts, line=line)

    def reference(self, items: list[Token]) -> Expansion:
        name, line = composed(items[0][1:-1]), items[0].line
        if name in ("NULL", "VOID"):
            return Expansion("sequence" if name == "NULL" else "choice", line=line)
        return Expansion("reference", text=name, line=line)

    def group(self, items: list[Expansion]) -> Expansion:
        return self._bracketed(self._node("sequence", items))

    def optional(self, items: list[Expansion]) -> Expansion:
        return self._bracketed(self._or_nothing(items[0]))

    def plus(self, items: list[Expansion]) -> Expansion:
        return self._node("repeat", items)

    def star(self, items: list[Expansion]) -> Expansion:
        return self._or_nothing(self.plus(items))

    def _or_nothing(self, part: Expansion) -> Expansion:
        node = self._node("choice", [part, Expansion("sequence")])
        node.costs = [_HALF, _HALF]
        return node

    def _bracketed(self, node: Expansion) -> Expansion:
        node.depth += 1
        if node.depth > MAX_NESTING:
            cause = f"brackets are nested past the limit of {MAX_NESTING} levels"
            remedy = "Move the inner part to a rule of its own"
            raise InputError(cause, remedy, self.path, node.line)
        return node

    def _node(self, kind: Any, parts: list[Expansion]) -> Expansion:
        line = parts[0].line if parts else None
        return Expansion(kind, parts, line=line, depth=max((p.depth for p in parts), default=0))


@functools.cache
def _nodes() -> _Nodes:
    return _Nodes()


@functools.cache
def _parser() -> Lark:
    return Lark(_SYNTAX, parser="lalr", transformer=_nodes())
