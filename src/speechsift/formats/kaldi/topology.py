"""The `topo` file of a lang dir, which is also the start of every model."""

from __future__ import annotations

from pathlib import Path

from speechsift.core.hmm.topology import NO_PDF, Hmm, HmmState, Topology
from speechsift.formats.kaldi.stream import ObjectReader, Writer, create_object, open_object

MAX_PHONE_ID = 1 << 20
MAX_HMM_STATES = 1000


def read_topology(path: str | Path) -> Topology:
    with open_object(path) as reader:
        return parse_topology(reader)


def write_topology(path: str | Path, topology: Topology) -> None:
    with create_object(path, binary=False) as writer:
        put_topology(writer, topology)


def parse_topology(reader: ObjectReader) -> Topology:
    reader.expect("<Topology>")
    hmms = _parse_binary(reader) if reader.binary else _parse_text(reader)
    if not hmms:
        raise reader.error("has a topology without phones")
    for phone, hmm in hmms.items():
        if not 0 < phone <= MAX_PHONE_ID:
            raise reader.error(f"has the phone id {phone}, outside 1 to {MAX_PHONE_ID:,}")
        if not _is_valid(hmm):
            raise reader.error(
                f"has a broken HMM for phone {phone}",
                "Number its pdf classes from 0, lead each transition to one of its states, and "
                "end it in a state with neither",
            )
    return Topology(hmms)


def _is_valid(hmm: Hmm) -> bool:
    if len(hmm) < 2 or hmm[-1].transitions or hmm[-1].pdf_class != NO_PDF:
        return False
    classes = {c for s in hmm for c in (s.pdf_class, s.self_loop_pdf_class)} - {NO_PDF}
    return (
        classes == set(range(max(len(classes), 1)))
        and all((s.pdf_class == NO_PDF) == (s.self_loop_pdf_class == NO_PDF) for s in hmm)
        and all(state.transitions for state in hmm[:-1])
        and all(0 <= to < len(hmm) and prob > 0 for s in hmm for to, prob in s.transitions)
    )


def _parse_binary(reader: ObjectReader) -> dict[int, Hmm]:
    phones, entry_of = reader.integer_list(), reader.integer_list()
    count = reader.integer()
    if two_classes := count == -1:
        count = reader.integer()

    def state() -> HmmState:
        pdf_class = reader.integer()
        loop_class = reader.integer() if two_classes else pdf_class
        arcs = range(reader.size(MAX_HMM_STATES, "transitions"))
        return HmmState(
            pdf_class, loop_class, tuple((reader.integer(), reader.real()) for _ in arcs)
        )

    entries = [
        tuple(state() for _ in range(reader.size(MAX_HMM_STATES, "HMM states")))
        for _ in range(reader.within(count, MAX_PHONE_ID, "HMMs"))
    ]
    reader.expect("</Topology>")
    if not all(0 <= phone < len(entry_of) and 0 <= entry_of[phone] < count for phone in phones):
        raise reader.error("has a phone without an HMM")
    return {phone: entries[entry_of[phone]] for phone in sorted(phones, key=entry_of.__getitem__)}


def _parse_text(reader: ObjectReader) -> dict[int, Hmm]:
    hmms: dict[int, Hmm] = {}
    while reader.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        phones = [reader.to_integer(token) for token in iter(reader.token, "</ForPhones>")]
        if repeated := hmms.keys() & phones:
            raise reader.error(f"gives phone {min(repeated)} a second HMM", "Remove one")
        states: list[HmmState] = []
        while reader.expect("<State>", "</TopologyEntry>") == "<State>":
            reader.expect(str(reader.within(len(states), MAX_HMM_STATES, "HMM states")))
            states.append(_parse_text_state(reader))
        hmms |= dict.fromkeys(phones, tuple(states))
    return hmms


def _parse_text_state(reader: ObjectReader) -> HmmState:
    pdf_class = loop_class = NO_PDF
    transitions = []
    fields = ("<PdfClass>", "<ForwardPdfClass>", "<SelfLoopPdfClass>", "<Transition>", "</State>")
    while (token := reader.expect(*fields)) != "</State>":
        if token == "<Transition>":
            transitions.append((reader.integer(), reader.real()))
            reader.within(len(transitions), MAX_HMM_STATES, "transitions")
        elif token == "<SelfLoopPdfClass>":
            loop_class = reader.integer()
        else:
            pdf_class = loop_class = reader.integer()
    return HmmState(pdf_class, loop_class, tuple(transitions))


def put_topology(writer: Writer, topology: Topology) -> None:
    entries: dict[Hmm, list[int]] = {}
    for phone, hmm in topology.hmms.items():
        entries.setdefault(hmm, []).append(phone)
    writer.line("<Topology>")
    (_put_binary if writer.binary else _put_text)(writer, entries, topology.has_self_loop_pdfs)
    writer.line("</Topology>")


def _put_binary(writer: Writer, entries: dict[Hmm, list[int]], two_classes: bool) -> None:
    entry_of = {phone: index for index, phones in enumerate(entries.values()) for phone in phones}
    writer.integer_list(sorted(entry_of))
    writer.integer_list([entry_of.get(phone, -1) for phone in range(max(entry_of) + 1)])
    writer.put(*[-1] * two_classes, len(entries))
    for hmm in entries:
        writer.put(len(hmm))
        for state in hmm:
            writer.put(state.pdf_class, *[state.self_loop_pdf_class] * two_classes)
            writer.put(len(state.transitions))
            for target, prob in state.transitions:
                writer.put(target, float(prob))


def _put_text(writer: Writer, entries: dict[Hmm, list[int]], two_classes: bool) -> None:
    for hmm, phones in entries.items():
        for line in (["<TopologyEntry>"], ["<ForPhones>"], sorted(phones), ["</ForPhones>"]):
            writer.line(*line)
        for index, state in enumerate(hmm):
            writer.put("<State>", index)
            if state.pdf_class != NO_PDF and two_classes:
                writer.put("<ForwardPdfClass>", state.pdf_class)
                writer.put("<SelfLoopPdfClass>", state.self_loop_pdf_class)
            elif state.pdf_class != NO_PDF:
                writer.put("<PdfClass>", state.pdf_class)
            for target, prob in state.transitions:
                writer.put("<Transition>", target, float(prob))
            writer.line("</State>")
        writer.line("</TopologyEntry>")
