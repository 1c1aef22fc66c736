"""The one type that carries utterances from every reader to every stage, and to every writer."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, repeat
from pathlib import Path
from typing import Any, Literal, NamedTuple

from speechsift.corpus.audio import Clip
from speechsift.errors import InputError
from speechsift.formats.tables import Seconds

Field = Literal["text", "speaker", "duration", "audio"]

_LINES_IN_BLOCK = 20_000
_ID = re.compile(r"\n[ \t]*(\S+)")
_REMEDIES: dict[Field, tuple[str, str]] = {
    "text": ("has no transcripts", "This stage needs them"),
    "speaker": (
        "names no speakers",
        "Give a data dir with utt2spk, or a table with a speaker column",
    ),
    "duration": (
        "is text alone, without durations",
        "Give a data dir or a manifest, or count in utterances or units",
    ),
    "audio": ("names no audio", "Give a data dir with wav.scp, a manifest or a folder of audio"),
}


class Utterance(NamedTuple):
    """What a corpus says of one utterance. A field that it does not give is None."""

    id: str
    text: str | None = None
    speaker: str | None = None
    duration: Seconds | None = None
    audio: Clip | None = None


class Stretch(NamedTuple):
    """Part of an utterance, with times from that one's start."""

    utt: str
    text: str
    start: Seconds
    end: Seconds


@dataclass(frozen=True)
class TextBlock:
    """Transcripts, one a line, in the bulk that a job is sent. A table's lines keep their ids."""

    lines: str
    has_ids: bool = False

    def ids(self) -> list[str]:
        return _ID.findall(f"\n{self.lines}")

    def texts(self) -> list[str]:
        if self.has_ids:
            return _ID.split(f"\n{self.lines}")[2::2]
        return self.lines.split("\n")[:-1]


class Corpus(ABC):
    """Utterances in any form that speechsift reads, in the order of their ids.

    A list of sentences keeps the order of its lines. `Corpus.read`, `ids`, `len` and iteration are
    public. Stages stream one column at a time, and nothing is read before it is asked for.
    """

    path: Path  # what messages call it
    form: str

    @staticmethod
    def read(source: Any, form: str | None = None, *, text_column: str | None = None) -> Corpus:
        """Open a data dir, a manifest, a folder of audio or a list of sentences, by its content.

        `source` may also be a lhotse `CutSet`, a `datasets.Dataset`, or dicts with some of the keys
        `id`, `text`, `speaker`, `duration` and `audio`. `form` names a file's format.
        """
        from speechsift.corpus.forms import read_corpus  # the forms import this module

        return read_corpus(source, form, text_column)

    @abstractmethod
    def gives(self, field: Field) -> bool:
        """Whether the corpus says this of its utterances."""

    @abstractmethod
    def stream_ids(self) -> Iterator[str]: ...

    @abstractmethod
    def texts(self) -> Iterator[str]: ...

    @abstractmethod
    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        """Write these utterances in the corpus's own form, with all that it says of them.

        `folder` is yet to be renamed, so a path that is written must hold from anywhere.
        `run_pipes` allows the user's commands to be run, if only they can tell a length.
        """

    def speakers(self) -> Iterator[str]:
        raise self.lacks("speaker")

    def durations(self) -> Iterator[Seconds]:
        raise self.lacks("duration")

    def clips(self) -> dict[str, Clip]:
        """Where each utterance's audio is. Nothing is read or run yet."""
        raise self.lacks("audio")

    def labels(self) -> dict[str, Iterable[str | None]]:
        """Further columns that sort the utterances into kinds, such as `utt2lang`'s, by name."""
        return {}

    def other_fields(self) -> list[dict[str, Any]] | None:
        """Each utterance's fields that have no meaning to us, if its form has such."""
        return None

    def originals(self) -> Iterator[str] | None:
        """What each utterance is a perturbed copy of, if the corpus says so."""
        return None

    def aliases(self) -> Mapping[str, str]:
        """Other names that a list may give the utterances, such as a table's paths, with ids."""
        return {}

    def listed(self, ids: Iterable[str]) -> list[str]:
        """These ids as `utt_list` spells them."""
        return list(ids)

    def check(self) -> None:  # noqa: B027
        """Fail now for what would otherwise stop `write_subset`, after a long search."""

    def take(self, ids: Collection[str]) -> Any:
        """These utterances as the kind of object that the corpus was made from, if it was."""
        wanted = set(ids)
        return [utterance for utterance in self if utterance.id in wanted]

    @property
    def is_prose(self) -> bool:
        """Whether the text is as people write it, and is yet to be turned into spoken words."""
        return False

    @property
    def text_path(self) -> Path:
        """The file to name in a message about the transcripts."""
        return self.path

    def text_blocks(self) -> Iterator[TextBlock]:
        return in_blocks(self.texts())

    @cached_property
    def ids(self) -> list[str]:
        return list(self.stream_ids())

    @cached_property
    def text(self) -> dict[str, str]:
        """Each utterance's transcript; `split()` gives its words."""
        return dict(zip(self.stream_ids(), self.texts(), strict=True))

    def __len__(self) -> int:
        return sum(1 for _ in self.stream_ids())

    def __iter__(self) -> Iterator[Utterance]:
        columns = (
            self.texts() if self.gives("text") else repeat(None),
            self.speakers() if self.gives("speaker") else repeat(None),
            self.durations() if self.gives("duration") else repeat(None),
            map(self.clips().get, self.stream_ids()) if self.gives("audio") else repeat(None),
        )
        return map(Utterance, self.stream_ids(), *columns)

    def __repr__(self) -> str:
        return f"<Corpus {self.path} ({self.form})>"

    def lacks(self, field: Field) -> InputError:
        return InputError(*_REMEDIES[field], self.path)


def in_blocks(texts: Iterable[str]) -> Iterator[TextBlock]:
    """The texts must hold no line break."""
    remaining = iter(texts)
    while block := list(islice(remaining, _LINES_IN_BLOCK)):
        yield TextBlock("\n".join([*block, ""]))
