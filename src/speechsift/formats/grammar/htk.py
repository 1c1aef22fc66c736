"""HTK's word networks in Standard Lattice Format, as HParse and HBuild write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from speechsift.core.acceptor import Acceptor
from speechsift.errors import InputError, some
from speechsift.formats.grammar import builder as shared
from speechsift.formats.grammar.builder import Builder, parse_cost, parse_index, probability_cost
from speechsift.formats.text import read_lines

_FIELD = re.compile(r"""(\w+)=(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|((?:\\.|\S)+))(?:\s+|$)""")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")
_SHORT_NAMES = {
    "NODES": "N",
    "LINKS": "L",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "SUBLAT": "S",
    "language": "l",
}

Fields = dict[str, str]


@dataclass
class _Network:
    """`nodes` and `links` keep their line numbers, for messages."""

    line: int
    header: Fields = field(default_factory=dict)
    nodes: dict[int, tuple[int, Fields]] = field(default_factory=dict)
    links: list[tuple[int, int, int, Fields]] = field(default_factory=list)
    parts: dict[int, _Network] = field(default_factory=dict)
    ends: tuple[int, int] = (0, 0)
    num_arcs: int = 0


def read_network(path: Path) -> Acceptor:
    """Read the last network of the file, with the sub-networks that it names put in place."""
    named: dict[str, _Network] = {}
    main = None
    for main in _networks(path):
        _complete(main, named, path)
        named[main.header.get("S", "")] = main
    if main is None:
        raise InputError("holds no network", "Check that it is in HTK's lattice format", path)
    builder = Builder(path)
    start, end = builder.new_state(), builder.new_state()
    builder.set_final(end)
    pending = [(main, start, end)]
    while pending:
        pending.extend(_add_network(builder, *pending.pop()))
    return builder.build()


def _networks(path: Path) -> Iterator[_Network]:
    network = None
    for line, text in read_lines(path):
        if text == "." and network:
            yield network
            network = None
        if text == "." or text.startswith("#"):
            continue
        network = network or _Network(line)
        fields = _fields(text, path, line)
        if "I" in fields:
            node = parse_index(fields["I"], path, line)
            if node in network.nodes:
                raise InputError(f"node {node} is defined twice", "Remove one", path, line)
            network.nodes[node] = line, fields
        elif "J" in fields:
            source, target = (parse_index(fields.get(end, f"{end}="), path, line) for end in "SE")
            network.links.append((line, source, target, fields))
        else:
            network.header.update(fields)
    if network:
        yield network


def _fields(text: str, path: Path, line: int) -> Fields:
    fields, position = {}, 0
    while position < len(text):
        if not (found := _FIELD.match(text, position)):
            cause = f"'{some([text[position:]])}' is not a field such as W=word"
            raise InputError(cause, "Give a network as HParse or HBuild writes it", path, line)
        value = found[2] or found[3] or found[4] or ""
        if "\\" in value:
            value = _unescaped(value, path, line)
        fields[_SHORT_NAMES.get(found[1], found[1])] = value
        position = found.end()
    return fields


def _unescaped(value: str, path: Path, line: int) -> str:
    """HTK writes each byte outside ASCII as a backslash and three octal digits."""
    raw = _ESCAPE.sub(lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1], value.encode())
    try:
        return raw.decode()
    except UnicodeDecodeError:
        cause = f"the octal escapes of {some([value])} are not UTF-8"
        remedy = "Make the network from UTF-8 text, or with NONUMESCAPES = T"
        raise InputError(cause, remedy, path, line) from None


def _complete(network: _Network, named: dict[str, _Network], path: Path) -> None:
    """Check a network against its header, and find its ends, its parts and its full size."""
    num_nodes, num_links = (
        parse_index(network.header.get(name, f"{name}="), path, network.line) for name in "NL"
    )
    sources, targets = {link[1] for link in network.links}, {link[2] for link in network.links}
    nodes = sources | targets | set(network.nodes)
    if num_links != len(network.links) or num_nodes != len(nodes) or num_nodes <= max(nodes | {0}):
        cause = (
            f"the header has N={num_nodes} L={num_links}, but there are {len(nodes)} nodes "
            f"(numbered up to {max(nodes | {0})}) and {len(network.links)} links"
        )
        raise InputError(cause, "Check that the file is whole", path, network.line)
    network.ends = (
        _only_end(network, "start", nodes - targets, nodes, path),
        _only_end(network, "end", nodes - sources, nodes, path),
    )
    for node, (line, fields) in network.nodes.items():
        if name := fields.get("L"):
            if name not in named:
                cause = f"the sub-network {some([name])} is not defined"
                raise InputError(cause, "Define it above, with SUBLAT=", path, line)
            network.parts[node] = named[name]
    inner_arcs = sum(part.num_arcs for part in network.parts.values())
    network.num_arcs = num_links + num_nodes + 2 + inner_arcs
    if network.num_arcs > shared.MAX_ARCS:
        raise shared.too_large(path, shared.MAX_ARCS)


def _only_end(network: _Network, name: str, loose: set[int], nodes: set[int], path: Path) -> int:
    if name in network.header:
        loose = {parse_index(network.header[name], path, network.line)} & nodes
    if len(loose) != 1:
        cause = f"the network needs one {name} node, and has {some(sorted(loose)) or 'none'}"
        raise InputError(cause, f"Add a !NULL node as its {name}", path, network.line)
    return min(loose)


def _add_network(
    builder: Builder, network: _Network, before: int, after: int
) -> Iterator[tuple[_Network, int, int]]:
    """Add one copy between two states, and yield the sub-networks that are still to add."""
    count = int(network.header["N"])
    entries, exits = ([builder.new_state() for _ in range(count)] for _ in range(2))
    builder.add_arc(before, entries[network.ends[0]], None)
    builder.add_arc(exits[network.ends[1]], after, None)
    for node in range(count):
        if node in network.parts:
            yield network.parts[node], entries[node], exits[node]
        else:
            line, fields = network.nodes.get(node, (0, {}))
            builder.add_arc(entries[node], exits[node], _word(fields, builder.path, line))
    for line, source, target, fields in network.links:
        cost = _link_cost(fields, network, builder.path, line)
        builder.add_arc(exits[source], entries[target], _word(fields, builder.path, line), cost)


def _word(fields: Fields, path: Path, line: int) -> str | None:
    word = fields.get("W", "!NULL")
    if word.split() != [word] or "\0" in word:
        raise InputError(f"{some([repr(word)])} is not one word", "Mend the line", path, line)
    return None if word == "!NULL" or word in shared.SENTENCE_MARKS else word


def _link_cost(fields: Fields, network: _Network, path: Path, line: int) -> float:
    """`l` is a log probability to the header's base, or a plain one where the base is 0."""
    if "l" not in fields:
        return 0.0
    log_base = -probability_cost(network.header.get("base", str(math.e)), path, network.line)
    if log_base == -math.inf:
        return probability_cost(fields["l"], path, line)
    return -parse_cost(fields["l"], path, line) * log_base
