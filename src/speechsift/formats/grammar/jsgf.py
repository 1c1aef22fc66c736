"""Turns JSGF rules into an acceptor.

Recursion at the right end of a rule, or at the left end, becomes a loop. Without weights, the
alternatives of a choice are equally likely, and so are taking and leaving an option or a repeat.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from speechsift.core.acceptor import Acceptor, reachable
from speechsift.errors import InputError, some
from speechsift.formats.grammar.builder import SENTENCE_MARKS, Builder, composed, too_large
from speechsift.formats.grammar.jsgf_imports import Library
from speechsift.formats.grammar.jsgf_syntax import Expansion, GrammarFile, GrammarRule

MAX_EXPANDED_ARCS = 2_000_000
_HALF = math.log(2)

Task = tuple[Expansion, int, int, float]


@dataclass(frozen=True)
class _Rules:
    """The rules in use, numbered, and the number that each reference stands for."""

    rules: list[tuple[GrammarFile, GrammarRule]]
    callee: dict[Expansion, int]


def read_jsgf(path: Path, names: Sequence[str]) -> tuple[Acceptor, list[Path]]:
    """The union of the named rules, or of the public ones, and the files that it took."""
    library = Library(path)
    roots = _chosen_rules(library, names)
    linked = _link(library, roots)
    _drop_silent_parts(linked)
    if _fewest_arcs(linked) > MAX_EXPANDED_ARCS:
        raise too_large(path, MAX_EXPANDED_ARCS)
    builder = Builder(path, MAX_EXPANDED_ARCS)
    start, end = builder.new_state(), builder.new_state()
    builder.set_final(end)
    expander = _Expander(builder, linked, _left_recursive(linked))
    pending = [(rule.body, start, end, math.log(len(roots))) for _, rule in roots]
    while pending:
        pending.extend(expander.expand(*pending.pop()))
    return builder.build(), [file.path for file in library.files.values()]


def _chosen_rules(library: Library, names: Sequence[str]) -> list[tuple[GrammarFile, GrammarRule]]:
    main = library.main
    public = [name for name, rule in main.rules.items() if rule.public]
    if not names and not public:
        raise InputError("has no public rule", "Mark one public, or name it with --rule", main.path)
    try:
        found = [library.find(composed(name.strip("<>")), main, None) for name in names or public]
    except InputError as error:
        remedy = f"Check --rule; the grammar has {some(public or main.rules, 20) or 'no rules'}"
        raise InputError(error.cause, remedy, error.path, error.line) from None
    return list(dict.fromkeys(found))


def _nodes(body: Expansion) -> Iterator[Expansion]:
    pending = [body]
    while pending:
        yield (node := pending.pop())
        pending.extend(node.parts)


def _link(library: Library, roots: list[tuple[GrammarFile, GrammarRule]]) -> _Rules:
    linked = _Rules(list(roots), {})
    numbers = {root: number for number, root in enumerate(roots)}
    for file, rule in linked.rules:  # the list grows as the loop finds more
        for node in _nodes(rule.body):
            if node.kind == "reference":
                found = library.find(node.text, file, node.line)
                linked.callee[node] = numbers.setdefault(found, len(numbers))
                if len(numbers) > len(linked.rules):
                    linked.rules.append(found)
    return linked


def _drop_silent_parts(linked: _Rules) -> None:
    """Take out of sequences what is always empty, since a reference before it is still last."""
    bodies = [rule.body for _, rule in linked.rules]
    nodes = [node for body in bodies for node in _nodes(body)]
    number = {node: index for index, node in enumerate(nodes)}
    links = [(number[part], number[node]) for node in nodes for part in node.parts]
    links += [(number[bodies[rule]], number[node]) for node, rule in linked.callee.items()]
    inner, outer = np.array(links, int).reshape(-1, 2).T
    # <VOID> and a recursion may have no sentence at all, which is not the same as an empty one.
    circle = _circles(inner, outer, len(nodes))
    can_fail = np.bincount(circle)[circle] > 1
    can_fail[inner[inner == outer]] = True
    is_leaf = np.array([node.kind in ("word", "choice") and not node.parts for node in nodes])
    matters = reachable(inner, outer, is_leaf | can_fail)
    for node in nodes:
        if node.kind == "sequence":
            node.parts = [part for part in node.parts if matters[number[part]]]


def _references(body: Expansion) -> Iterator[tuple[Expansion, bool, bool]]:
    """Each reference, with whether nothing can come before it, and whether nothing can after."""
    pending = [(body, True, True)]
    while pending:
        node, first, last = pending.pop()
        if node.kind == "reference":
            yield node, first, last
        for index, part in enumerate(node.parts):
            is_first = node.kind == "choice" or (node.kind == "sequence" and index == 0)
            is_last = node.kind == "choice" or (node.kind == "sequence" and part is node.parts[-1])
            pending.append((part, first and is_first, last and is_last))


def _left_recursive(linked: _Rules) -> set[int]:
    """The rules that loop at their left end. Any recursion that is at neither end is refused."""
    calls = [
        (caller, linked.callee[node], first, last)
        for caller, (_, rule) in enumerate(linked.rules)
        for node, first, last in _references(rule.body)
    ]
    caller, callee, first, last = np.array(calls, int).reshape(-1, 4).T
    circle = _circles(caller, callee, len(linked.rules))
    recursive = circle[caller] == circle[callee]
    not_right, not_left = (recursive & (end == 0) for end in (last, first))
    for number in caller[not_right & np.isin(circle[caller], circle[caller[not_left]])]:
        file, rule = linked.rules[number]
        cause = f"the rule <{rule.name}> embeds itself, which no finite-state grammar can do"
        remedy = "Let it refer to itself only as its last item, or use * or +"
        raise InputError(cause, remedy, file.path, rule.line)
    return set(np.flatnonzero(np.isin(circle, circle[caller[not_right]])).tolist())


def _fewest_arcs(linked: _Rules) -> int:
    """A lower bound on the size of the expansion, so that rules that multiply are refused early."""
    calls = [
        [linked.callee[node] for node in _nodes(rule.body) if node.kind == "reference"]
        for _, rule in linked.rules
    ]
    links = np.array([(rule, other) for rule, others in enumerate(calls) for other in others], int)
    caller, callee = links.reshape(-1, 2).T
    circle = _circles(caller, callee, len(calls)).tolist()
    sizes = [0] * len(calls)

    def size(body: Expansion) -> int:
        # For each node: arcs of its own, and those of a last rule, which alternatives may share.
        arcs: dict[Expansion, tuple[int, int]] = {}
        for node in reversed(list(_nodes(body))):
            if not node.parts:
                arcs[node] = 1, sizes[linked.callee[node]] if node.kind == "reference" else 0
                continue
            own, shared = zip(*map(arcs.pop, node.parts), strict=True)
            if node.kind == "choice":
                arcs[node] = sum(own), max(shared)
            else:
                arcs[node] = sum(own) + sum(shared[:-1]), shared[-1]
        return sum(arcs[body])

    plain = {
        rule: others
        for rule, others in enumerate(calls)
        if all(circle[other] != circle[rule] for other in others)
    }
    for rule in TopologicalSorter(plain).static_order():
        if rule in plain:  # a recursive rule counts as nothing
            sizes[rule] = min(size(linked.rules[rule][1].body), MAX_EXPANDED_ARCS + 1)
    return max(sizes)


def _circles(source: np.ndarray, target: np.ndarray, size: int) -> np.ndarray:
    """Give the same number to items that lead to each other."""
    links = csr_matrix((np.ones(len(source)), (source, target)), shape=(size, size))
    return connected_components(links, connection="strong")[1]


class _Expander:
    """Lays expansions between two states; none adds an arc into the first or out of the second.

    A rule is laid once for each state where it ends (or starts, if it is left-recursive), and
    a second reference joins that copy. This is what closes a recursion into a loop.
    """

    def __init__(self, builder: Builder, linked: _Rules, left_recursive: set[int]) -> None:
        self.builder = builder
        self.linked = linked
        self.left_recursive = left_recursive
        self.copies: dict[tuple[int, int], int] = {}

    def expand(self, node: Expansion, source: int, target: int, cost: float) -> list[Task]:
        """Lay one node, and return its parts that are still to lay."""
        builder = self.builder
        if node.kind == "reference":
            return self._refer(self.linked.callee[node], source, target, cost)
        if node.kind == "choice" and node.parts:
            options = zip(node.parts, node.costs, strict=True)
            return [(part, source, target, cost + extra) for part, extra in options]
        if node.kind == "repeat":
            before, after = builder.new_state(), builder.new_state()
            builder.add_arc(source, before, None, cost)
            builder.add_arc(after, before, None, _HALF)
            builder.add_arc(after, target, None, _HALF)
            return [(node.parts[0], before, after, 0.0)]
        if node.parts:
            states = [source, *(builder.new_state() for _ in node.parts[1:]), target]
            return [
                (part, states[index], states[index + 1], 0.0 if index else cost)
                for index, part in enumerate(node.parts)
            ]
        word = node.text if node.kind == "word" and node.text not in SENTENCE_MARKS else None
        builder.add_arc(source, target, word, math.inf if node.kind == "choice" else cost)
        return []

    def _refer(self, number: int, source: int, target: int, cost: float) -> list[Task]:
        at_left = number in self.left_recursive
        key = number, source if at_left else target
        is_new = key not in self.copies
        if is_new:
            self.copies[key] = self.builder.new_state()
        joint, body = self.copies[key], self.linked.rules[number][1].body
        if at_left:
            self.builder.add_arc(joint, target, None, cost)
            return [(body, source, joint, 0.0)] if is_new else []
        self.builder.add_arc(source, joint, None, cost)
        return [(body, joint, target, 0.0)] if is_new else []
