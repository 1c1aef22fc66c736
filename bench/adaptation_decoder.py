"""Flashlight's CTC decoder, which `adaptation.py` runs in an environment of its own.

`python bench/adaptation_decoder.py JOB.json` prints `id words` lines.
"""

from __future__ import annotations

import gzip
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

Decode = Callable[[np.ndarray], str]
BEAM, BEAM_LETTERS, BEAM_WIDTH = 300, 12, 30.0


def flashlight(labels: list[str], folder: Path, lm_weight: float, word_score: float) -> Decode:
    """With the folder's model. It says only the model's words, and spells them by their letters."""
    from flashlight.lib.text import decoder as fl
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    ids = {label: number for number, label in enumerate(labels)}
    words = [w for w in (folder / "vocab.txt").read_text().split() if ids.keys() >= set(w)]
    with tempfile.NamedTemporaryFile() as arpa:  # this build of KenLM reads no gzip
        Path(arpa.name).write_bytes(gzip.decompress((folder / "lm.arpa.gz").read_bytes()))
        lm = KenLM(arpa.name, Dictionary([*words, "<unk>"]))
    trie, start = fl.Trie(len(ids), ids[" "]), lm.start(True)
    for number, word in enumerate(words):
        trie.insert([ids[letter] for letter in f"{word} "], number, lm.score(start, number)[1])
    trie.smear(fl.SmearingMode.MAX)
    options = fl.LexiconDecoderOptions(
        beam_size=BEAM,
        beam_size_token=BEAM_LETTERS,
        beam_threshold=BEAM_WIDTH,
        lm_weight=lm_weight,
        word_score=word_score,
        unk_score=-np.inf,
        sil_score=0,
        log_add=False,
        criterion_type=fl.CriterionType.CTC,
    )
    search = fl.LexiconDecoder(options, trie, lm, ids[" "], ids[""], len(words), [], False)

    def decode(scores: np.ndarray) -> str:
        found = search.decode(scores.ctypes.data, *scores.shape)
        best = max(found, key=lambda hypothesis: hypothesis.score)
        return " ".join(words[number] for number in best.words if number >= 0)

    return decode


if __name__ == "__main__":
    job = json.loads(Path(sys.argv[1]).read_text())
    labels = json.loads(Path(job["scores"], "labels.json").read_text())
    for folder, utts in job["utts"].items():
        decode = flashlight(labels, Path(folder), **job["weights"])
        for utt in utts:
            print(utt, decode(np.load(Path(job["scores"], f"{utt}.npy"))))
