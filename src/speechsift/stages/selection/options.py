"""The options that `select_utts` and `compare_sets` share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from speechsift.corpus.forms import CorpusFormat
from speechsift.errors import UsageError
from speechsift.formats.lexicon import LexiconFormat, Phones, read_lexicon
from speechsift.runtime.options import Input, Option, StrPath

MAX_ORDER = 10

Method = Literal["search", "swap", "cover", "rank", "random"]
Measure = Literal["units", "utts", "hours"]
UnitKind = Literal["phone", "char", "word", "spm"]
SetFormat = Literal[CorpusFormat, "counts"]

LexiconPath = Annotated[StrPath | None, Input("Lexicon, dict dir or lang dir, for phones.")]
Units = Annotated[
    UnitKind | None, Option("What n-grams are made of; else phone with a lexicon, or char.")
]
Orders = Annotated[
    int | Sequence[int], Option("Length of the n-grams; several as 1,2,3.", min=1, max=MAX_ORDER)
]
OrderWeights = Annotated[
    float | Sequence[float] | None, Option("A weight for each order; else equal.", above=0, max=1e9)
]
SpmModel = Annotated[
    StrPath | None, Input("Sentencepiece model, such as ESPnet's bpe.model; else one is trained.")
]
SpmSize = Annotated[
    int | None,
    Option("Pieces to train; else 500, or twice the characters if more.", min=8, max=10**6),
]
SilencePhones = Annotated[
    str | Sequence[str], Option("Phones to skip in alignments, in any letter case.")
]
Normalize = Annotated[
    bool | None,
    Option("Drop case and punctuation, and spell out numbers; else only in sentence lists."),
]
Language = Annotated[
    str | None, Option("Language of numbers and capitals, such as de; else English if it seems so.")
]
TextColumn = Annotated[
    str | None, Option("Name, or number from 1, of the column with the text; else found.")
]


@dataclass(frozen=True)
class NgramSettings:
    """How text becomes n-grams."""

    units: UnitKind
    orders: tuple[int, ...]
    weights: tuple[float, ...]
    lexicon: StrPath | None
    lexicon_format: LexiconFormat | None
    spm_model: StrPath | None
    spm_size: int | None

    @staticmethod
    def from_options(
        units: UnitKind | None,
        order: int | Sequence[int],
        order_weights: float | Sequence[float] | None,
        lexicon: StrPath | None,
        lexicon_format: LexiconFormat | None,
        spm_model: StrPath | None,
        spm_size: int | None,
        *,
        aligned: bool,
    ) -> NgramSettings:
        units = units or ("spm" if spm_model else "phone" if lexicon or aligned else "char")
        orders = listed(order)
        weights = listed(order_weights) or (1.0,) * len(orders)
        refuse(
            (not orders or len(set(orders)) < len(orders), "Give each --order once."),
            (len(weights) != len(orders), "Give as many --order-weights as orders."),
            (aligned and units != "phone", f"Alignments give phones, not --units {units}."),
            (spm_model and units != "spm", f"--spm-model does not go with --units {units}."),
        )
        shares = tuple(weight / sum(weights) for weight in weights)
        return NgramSettings(units, orders, shares, lexicon, lexicon_format, spm_model, spm_size)

    @cached_property
    def word_phones(self) -> dict[str, Phones]:
        """Each word's first pronunciation, if phones are counted and there is a lexicon."""
        if self.units != "phone" or not self.lexicon:
            return {}
        return read_lexicon(self.lexicon, self.lexicon_format).first

    @property
    def unit_name(self) -> str:
        return {"char": "character", "spm": "piece"}.get(self.units, self.units)

    @property
    def ngram_name(self) -> str:
        """Such as `phone 3-gram`."""
        return f"{self.unit_name} {','.join(map(str, self.orders))}-gram"


def listed(value: object) -> tuple:
    return tuple(value) if isinstance(value, list | tuple) else () if value is None else (value,)


def refuse(*checks: tuple[object, str]) -> None:
    """Raise the first message whose condition holds."""
    for wrong, message in checks:
        if wrong:
            raise UsageError(message)
