"""The English Asterisk core sounds 1.6.1 (spoken by Allison Smith, CC BY-SA 3.0), with CMUdict."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from local.corpus import Utterance, deal, plain_cmudict, write_sets
from local.debian_packages import has_apt, unpack_packages
from local.download import Archive, fetch_archive
from speechsift import InputError, SpeechsiftError
from speechsift.prep import (
    Run,
    normalize,
    read_lines,
    read_pronunciations,
    write_dict_dir,
    write_tables,
)

log = logging.getLogger("speechsift")

ARCHIVE = Archive(
    "asterisk-core-sounds-en-wav-1.6.1.tar.gz",
    "sha256:07ad543764567ea235d3a96dcd15ecce4521855efc295de6f5443299c331ec0b",
    ("https://downloads.asterisk.org/pub/telephony/sounds/releases",),
)
PACKAGES = ("asterisk-core-sounds-en", "asterisk-core-sounds-en-wav")
EXTRA_LEXICON = Path(__file__).with_name("asterisk_lexicon.txt")
SPEAKER = "allison"
MIN_FAMILY_SIZE = 10

_REMARK = re.compile(r"\[[^]]*\]|<[^>]*>|\([^)]*\)")
# 1234 may have been said as digits, as two pairs or as thousands.
_AMBIGUOUS_NUMBER = re.compile(r"\d{3,}")
_KEYS = str.maketrans({"*": " star ", "#": " pound "})
_RESPELLINGS = {
    "exclaimation": "exclamation",
    "fourtieth": "fortieth",
    "indentified": "identified",
    "represenatives": "representatives",
    "umute": "unmute",
    "witheld": "withheld",
    "backtick": "back tick",
    "forevermore": "forever more",
    "lowercase": "lower case",
    "touchtone": "touch tone",
    "uppercase": "upper case",
    "xray": "x ray",
    **{letters: " ".join(letters) for letters in ("ivr", "mgcp", "pbx", "www")},
}


def obtain(downloads: Path, url: str | None) -> Path:
    """The folder with the corpus: from an earlier run, from apt, or from the archive."""
    folder, archive = downloads / "asterisk", downloads / ARCHIVE.name
    if not folder.exists() and not archive.exists() and not url and has_apt():
        try:
            unpack_packages(PACKAGES, folder)
        except SpeechsiftError as error:
            log.info("%s", error)
    if not folder.exists():
        fetch_archive(ARCHIVE, downloads, folder, url)
    return folder


def prepare(run: Run, source: Path) -> dict[str, int]:
    transcripts = _read_transcripts(run, source)
    sounds = _find_sounds(source, transcripts)
    lexicon = read_pronunciations(EXTRA_LEXICON) | plain_cmudict()
    families = Counter(map(_prefix, transcripts))
    utterances, left_out = [], {}
    for name, text in transcripts.items():
        words, audio = spoken_words(text), sounds / f"{name}.wav"
        if not audio.is_file():
            left_out[name] = "has no recording"
        elif reason := _reason_to_leave_out(text, words, lexicon):
            left_out[name] = reason
        else:
            family = _prefix(name) if families[_prefix(name)] >= MIN_FAMILY_SIZE else "other"
            utt = f"{SPEAKER}-{name.replace('/', '-')}"
            utterances.append(Utterance(utt, SPEAKER, family, words, audio))
    write_tables(run.dir, {"left_out.txt": left_out})
    run.depends_on(EXTRA_LEXICON, *(utterance.audio for utterance in utterances))

    # Prompts with the same words stay together, so that no test sentence is trained on.
    set_of = deal({" ".join(u.words): u.family for u in utterances}, source)
    sizes = write_sets(run.dir, ((set_of[" ".join(u.words)], u) for u in utterances))
    vocabulary = sorted({word for utterance in utterances for word in utterance.words})
    write_dict_dir(run.dir / "dict", {word: lexicon[word] for word in vocabulary}, "<UNK>")
    return {**sizes, "left_out": len(left_out)}


def spoken_words(text: str) -> tuple[str, ...]:
    sentences = normalize(_REMARK.sub(" ", text).translate(_KEYS))
    respelled = (_RESPELLINGS.get(word, word) for sentence in sentences for word in sentence)
    return tuple(" ".join(respelled).split())


def _reason_to_leave_out(text: str, words: tuple[str, ...], lexicon: Collection[str]) -> str | None:
    if not words:
        return f"has no speech: {text}"
    if number := _AMBIGUOUS_NUMBER.search(_REMARK.sub(" ", text)):
        return f"does not say how {number[0]} was spoken"
    if unknown := sorted({word for word in words if word not in lexicon}):
        return f"has no pronunciation for {' '.join(unknown)}"
    return None


def _prefix(name: str) -> str:
    return re.split("[-/]", name)[0]


def _read_transcripts(run: Run, source: Path) -> dict[str, str]:
    found = sorted(path for path in source.rglob("core-sounds-en.txt*") if path.is_file())
    if not found:
        remedy = f"Give the folder where {ARCHIVE.name} is unpacked"
        raise InputError("has no core-sounds-en.txt", remedy, source)
    run.depends_on(found[0])
    transcripts = {}
    for number, line in read_lines(found[0]):
        if line.startswith(";"):
            continue
        name, colon, text = (part.strip() for part in line.partition(":"))
        if not colon or len(name.split()) != 1:
            raise InputError("is not 'name: transcript'", "Mend the line", found[0], number)
        transcripts[name] = text
    return transcripts


def _find_sounds(source: Path, names: Collection[str]) -> Path:
    """The folder that has most of the prompts; Debian keeps it apart from the transcripts."""
    folders = {folder for path in source.rglob("*.wav") for folder in path.parents[:2]}
    if not folders:
        raise InputError("has no .wav files", f"Unpack {ARCHIVE.name} there", source)
    return max(sorted(folders), key=lambda f: sum((f / f"{n}.wav").is_file() for n in names))
