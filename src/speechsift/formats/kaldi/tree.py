"""The `tree` file: nested constant (CE), split (SE) and table (TE) maps."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from speechsift.core.hmm.tree import LEAF, NOWHERE, PDF_CLASS, Tree, TreeBuilder
from speechsift.formats.kaldi.stream import ObjectReader, create_object, open_object
from speechsift.formats.kaldi.topology import MAX_PHONE_ID

MAX_CONTEXT_WIDTH = 15
MAX_DEPTH = 100_000
MAX_PDFS = 1 << 24


@dataclass
class _OpenNode:
    key: int
    yes_values: list[int] | None  # None in a table
    num_children: int
    children: list[int] = field(default_factory=list)


def read_tree(path: str | Path) -> Tree:
    with open_object(path) as reader:
        reader.expect("ContextDependency")
        width = reader.size(MAX_CONTEXT_WIDTH, "phones of context")
        if not 0 <= (centre := reader.integer()) < width:
            raise reader.error(f"has its central phone at {centre}, in a window of {width}")
        reader.expect("ToPdf")
        builder = TreeBuilder()
        if _parse_nodes(reader, builder, width) == NOWHERE:
            raise reader.error("is an empty tree")
        reader.expect("EndContextDependency")
    return builder.build(width, centre)


def _parse_nodes(reader: ObjectReader, builder: TreeBuilder, width: int) -> int:
    stack = [_OpenNode(LEAF, None, 1)]  # the first entry receives the root
    while not stack[0].children:
        top = stack[-1]
        if len(top.children) == top.num_children:
            stack.pop()
            stack[-1].children.append(_close_node(reader, builder, top))
        elif (kind := reader.expect("CE", "SE", "TE", "NULL")) == "NULL":
            top.children.append(NOWHERE)
        elif kind == "CE":
            top.children.append(builder.leaf(reader.size(MAX_PDFS, "pdfs")))
        else:
            reader.within(len(stack), MAX_DEPTH, "levels of nesting")
            stack.append(_open_node(reader, kind, width))
    return stack[0].children[0]


def _open_node(reader: ObjectReader, kind: str, width: int) -> _OpenNode:
    if not PDF_CLASS <= (key := reader.integer()) < width:
        raise reader.error(f"asks about place {key} in a window of {width} phones")
    if kind == "TE":
        node = _OpenNode(key, None, reader.size(MAX_PHONE_ID + 1, "branches"))
        reader.expect("(")
        return node
    if min(values := reader.integer_list(), default=0) < 0:
        raise reader.error("asks about a negative id")
    reader.expect("{")
    return _OpenNode(key, values, 2)


def _close_node(reader: ObjectReader, builder: TreeBuilder, node: _OpenNode) -> int:
    if node.yes_values is None:
        reader.expect(")")
        return builder.table(node.key, node.children)
    reader.expect("}")
    if NOWHERE in node.children:
        raise reader.error("has a question without an answer")
    return builder.split(node.key, node.yes_values, *node.children)


def write_tree(path: str | Path, tree: Tree, *, binary: bool = False) -> None:
    keys, defaults = tree.keys.tolist(), tree.defaults.tolist()
    with create_object(path, binary=binary) as writer:
        writer.put("ContextDependency", tree.context_width, tree.central_position, "ToPdf")
        pending: list[int | str] = ["EndContextDependency", tree.root]
        while pending:
            node = pending.pop()
            if isinstance(node, str):
                writer.line(node)
            elif node == NOWHERE:
                writer.put("NULL")
            elif keys[node] == LEAF:
                writer.put("CE", defaults[node])
            elif defaults[node] == NOWHERE:
                _, children = tree.branches(node)
                writer.put("TE", keys[node])
                writer.unsigned(len(children))
                writer.put("(")
                pending += [")", *reversed(children)]
            elif (branches := tree.branches(node))[0]:
                writer.put("SE", keys[node])
                writer.integer_list(branches[0])
                writer.put("{")
                pending += ["}", defaults[node], branches[1][0]]
            else:  # a question that nothing answers with yes
                pending.append(defaults[node])
