"""Asks the user's grapheme-to-phoneme program for the words that the lexicon lacks."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import SpeechsiftError, UsageError, some
from speechsift.formats.dict_dir import DictDir, in_phone_set
from speechsift.formats.lexicon import Entry
from speechsift.formats.lexicon_layouts import is_number
from speechsift.text.spelling import Speller

_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")  # as in Sphinx's `read(2)`


class G2pProgram:
    """Reads a word a line, and prints `word phones` lines. No shell comes between."""

    def __init__(self, command: str) -> None:
        try:
            self._command = shlex.split(command)
        except ValueError as error:
            raise UsageError(f"--g2p is not a command: {str(error).lower()}.") from None
        if not self._command or not shutil.which(self._command[0]):
            raise UsageError(f"--g2p {command}: no such program. Install it, or give its path.")

    @property
    def files(self) -> list[Path]:
        """Those that the command names, such as its model."""
        names = (word.rpartition("=")[2] for word in self._command)
        return [Path(name) for name in names if os.path.isfile(name)]

    def guess(self, words: Sequence[str], dictionary: DictDir) -> list[Entry]:
        """The guesses that are in the dictionary's phones, in the order of the words."""
        if not words:
            return []
        # A model knows only the letters of the lexicon that it was trained on.
        in_capitals = 2 * sum(map(str.isupper, known := dictionary.lexicon.first)) > len(known)
        lines = self._answers([word.upper() for word in words] if in_capitals else words)
        asked, phones = Speller(words), set(dictionary.nonsilence_phones)
        entries: list[Entry] = []
        foreign: set[str] = set()
        for spelling, *sounds in filter(None, map(str.split, lines)):
            while sounds and sounds[0] not in phones and is_number(sounds[0]):  # a rank or a score
                del sounds[0]
            word = asked.match(spelling) or asked.match(_VARIANT_MARK.sub("", spelling))
            if not sounds or not word:
                continue
            if fitting := in_phone_set(sounds, phones):
                entries.append(dictionary.new_entry(word, fitting))
            else:
                foreign.update(sound for sound in sounds if not in_phone_set([sound], phones))
        if foreign:
            cause = f"--g2p gave phones that the lexicon lacks: {some(sorted(foreign))}"
            if not entries:
                raise SpeechsiftError(f"{cause}. Train its model on this lexicon.")
            log.warning("%s; those guesses are left out", cause)
        elif not entries:
            log.warning("--g2p printed no 'word phones' line for %s", some(words))
        return sorted(dict.fromkeys(entries), key=lambda entry: entry.word)

    def _answers(self, words: Sequence[str]) -> list[str]:
        asked = "".join(f"{word}\n" for word in words).encode()
        done = subprocess.run(self._command, input=asked, capture_output=True, check=False)
        if done.returncode < 0:
            cause = f"--g2p was killed by signal {-done.returncode}"
            raise SpeechsiftError(f"{cause}. Check that it runs alone, and has enough memory.")
        if done.returncode:
            *_, said = [
                "it said nothing",
                *done.stderr.decode(errors="replace").strip().splitlines(),
            ]
            cause = f"--g2p failed with status {done.returncode} ({some([said])!r})"
            raise SpeechsiftError(f"{cause}. It must read words from its standard input.")
        return done.stdout.decode("utf-8-sig", "replace").splitlines()
