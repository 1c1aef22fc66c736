"""The options that commands in several folders share."""

from typing import Annotated

from speechsift.formats.lexicon import LexiconFormat
from speechsift.runtime.options import Option

LexiconFormatOption = Annotated[
    LexiconFormat | None,
    Option(
        "What follows a word in the lexicon: phones only, one number, four numbers, "
        "MFA's mix of these, or HTK's [output]; else told from the whole file."
    ),
]

SILENCE_PHONES = ("sil", "sp", "pau", "h#", "<sil>", "<eps>")
