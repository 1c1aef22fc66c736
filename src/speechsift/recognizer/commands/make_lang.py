"""Make a Kaldi lang dir from a dict dir or a lexicon."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

from speechsift.core.hmm.topology import standard_topology
from speechsift.core.progress import log
from speechsift.errors import InputError, SpeechsiftError, UsageError, some
from speechsift.formats.dict_dir import UNKNOWN_WORDS, DictDir, read_dict_dir, with_unknown_word
from speechsift.formats.kaldi.symbols import write_symbols
from speechsift.formats.kaldi.topology import write_topology
from speechsift.formats.lexicon import Entry
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.formats.word_list import read_word_list
from speechsift.recognizer.lang.phone_sets import PhoneSets, phone_sets, with_positions
from speechsift.recognizer.lang.transducer import Spelling, disambiguation_numbers, lexicon_fst
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, StrPath
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.text.spelling import Speller

Ids = Mapping[str, int]


@stage(example="speechsift make-lang data/local/dict data/lang")
def make_lang(
    run: Run,
    dict_dir: Annotated[StrPath, Input("Dict dir, or a lexicon file.")],
    output_dir: OutputDir,
    *,
    oov: Annotated[
        str | None,
        Option("Word that stands for unknown words; else <unk> or its like, or a new <UNK>."),
    ] = None,
    vocab: Annotated[
        StrPath | None, Input("Word list: keep only its words, the silences and the unknown word.")
    ] = None,
    position_dependent_phones: Annotated[
        bool, Option("Mark each phone's place in its word with _B, _E, _I or _S.")
    ] = False,
    num_sil_states: Annotated[int, Option("HMM states of a silence.", min=1, max=100)] = 5,
    num_nonsil_states: Annotated[int, Option("HMM states of other phones.", min=1, max=100)] = 3,
    sil_prob: Annotated[float, Option("Chance of silence between words.", min=0, max=0.99)] = 0.5,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
) -> Summary:
    """Make a lang dir as Kaldi's prepare_lang.sh does, keeping the order of pronunciations."""
    if num_sil_states == 2:
        raise UsageError("--num-sil-states is 1, or at least 3.")
    if Path(dict_dir, "nonterminals.txt").is_file():
        remedy = "Use Kaldi's utils/prepare_lang.sh for grammar decoding"
        raise InputError(
            "nonterminals are not supported", remedy, Path(dict_dir, "nonterminals.txt")
        )
    dictionary, oov = _with_oov(read_dict_dir(dict_dir, lexicon_format), oov)
    if vocab:
        dictionary = _only(dictionary, [oov, *read_word_list(vocab)])
    entries = dictionary.with_positive_numbers().lexicon.entries
    if position_dependent_phones:
        entries = [entry._replace(phones=with_positions(entry.phones)) for entry in entries]
    sets = phone_sets(
        dictionary.silence,
        dictionary.nonsilence,
        dictionary.extra_questions,
        position_dependent_phones,
    )
    endings = disambiguation_numbers([entry.phones for entry in entries])
    disambig = [f"#{number}" for number in range(max(endings) + 2)]  # the last is for silence
    phones = _symbols(run.dir / "phones.txt", [*sets.silence, *sets.nonsilence, *disambig])
    words = _symbols(
        run.dir / "words.txt", [*sorted(dictionary.lexicon.first), "#0", "<s>", "</s>"]
    )

    write_lines(run.dir / "oov.txt", [oov])
    write_lines(run.dir / "oov.int", [str(words[oov])])
    speech, silence = ([phones[p] for p in group] for group in (sets.nonsilence, sets.silence))
    write_topology(
        run.dir / "topo", standard_topology(speech, silence, num_nonsil_states, num_sil_states)
    )
    _write_phone_lists(run.dir / "phones", sets, dictionary.optional_silence, disambig, phones)
    _write_word_lists(run.dir / "phones", entries, dictionary.optional_silence, phones, words)
    _write_transducers(run.dir, dictionary, entries, endings, sil_prob, phones, words)
    sizes = {
        "words": len(dictionary.lexicon.first),
        "pronunciations": len(entries),
        "phones": len(sets.silence) + len(sets.nonsilence),
    }
    listed = ", ".join(f"{size:,} {name}" for name, size in sizes.items())
    return Summary([f"Lang dir with {listed}; unknown words map to {oov}"], after=sizes)


def _with_oov(dictionary: DictDir, oov: str | None) -> tuple[DictDir, str]:
    known = dictionary.lexicon.first
    if oov is not None and oov not in known:
        remedy = "Add it to the lexicon, or leave --oov out"
        raise InputError(f"has no word {some([oov])}", remedy, dictionary.lexicon.path)
    if oov := oov or next((word for word in UNKNOWN_WORDS if word in known), None):
        return dictionary, oov
    log.info("%s has no word for unknown words, so <UNK> is added", dictionary.lexicon.path)
    return with_unknown_word(dictionary, "<UNK>"), "<UNK>"


def _only(dictionary: DictDir, words: list[str]) -> DictDir:
    wanted = set(map(Speller(dictionary.lexicon.first).match, words))
    silences = set(dictionary.silence_phones)
    return dictionary.with_entries(
        e for e in dictionary.lexicon.entries if e.word in wanted or silences.issuperset(e.phones)
    )


def _symbols(path: Path, names: Iterable[str]) -> Ids:
    ids = {name: number for number, name in enumerate(["<eps>", *names])}
    write_symbols(path, ids)
    return ids


def _write_phone_lists(
    folder: Path, sets: PhoneSets, optional_silence: str, disambig: list[str], ids: Ids
) -> None:
    lists = {
        "silence": sets.silence,
        "context_indep": sets.silence,
        "nonsilence": sets.nonsilence,
        "optional_silence": [optional_silence],
        "disambig": disambig,
    }
    for name, phones in lists.items():
        write_lines(folder / f"{name}.csl", [":".join(str(ids[phone]) for phone in phones)])
    numbers = {phone: str(number) for phone, number in ids.items()}
    for suffix, spelt in ((".txt", {phone: phone for phone in ids}), (".int", numbers)):
        files = {name: [spelt[phone] for phone in phones] for name, phones in lists.items()}
        files["sets"] = [" ".join(spelt[p] for p in row) for row in sets.sets]
        files["roots"] = [f"shared split {line}" for line in files["sets"]]
        files["extra_questions"] = [" ".join(spelt[p] for p in row) for row in sets.questions]
        if sets.word_boundary:
            files["word_boundary"] = [f"{spelt[p]} {at}" for p, at in sets.word_boundary.items()]
        for name, lines in files.items():
            write_lines(folder / f"{name}{suffix}", lines)


def _write_word_lists(
    folder: Path, entries: list[Entry], silence: str, phones: Ids, words: Ids
) -> None:
    # Sorted by word alone, so that each word's pronunciations keep their order.
    rows = sorted([Entry("<eps>", (silence,)), *entries], key=lambda entry: entry.word)
    numbers = ((words[e.word], words[e.word], *map(phones.get, e.phones)) for e in rows)
    write_lines(folder / "align_lexicon.txt", (" ".join((e.word, e.word, *e.phones)) for e in rows))
    write_lines(folder / "align_lexicon.int", (" ".join(map(str, row)) for row in numbers))
    write_lines(folder / "wdisambig.txt", ["#0"])
    write_lines(folder / "wdisambig_phones.int", [str(phones["#0"])])
    write_lines(folder / "wdisambig_words.int", [str(words["#0"])])


def _write_transducers(
    folder: Path,
    dictionary: DictDir,
    entries: list[Entry],
    endings: list[int],
    sil_prob: float,
    phones: Ids,
    words: Ids,
) -> None:
    plain = [
        Spelling(
            words[entry.word],
            tuple(phones[phone] for phone in entry.phones),
            tuple(map(float, entry.numbers or ["1"])),
        )
        for entry in entries
    ]
    distinct = [
        spelling._replace(phones=(*spelling.phones, phones[f"#{ending}"])) if ending else spelling
        for spelling, ending in zip(plain, endings, strict=True)
    ]
    silence = phones[dictionary.optional_silence]
    chance = {key: float(value) for key, value in dictionary.silprob.items()} or sil_prob
    backoff = (phones["#0"], words["#0"])
    for name, fst in (
        ("L.fst", lexicon_fst(plain, silence, chance)),
        ("L_disambig.fst", lexicon_fst(distinct, silence, chance, max(phones.values()), backoff)),
    ):
        if not fst.write(str(folder / name)):
            raise SpeechsiftError(f"Cannot write {name}. Free some disk space and run again.")
