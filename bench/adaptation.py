"""OOV rate, perplexity and word errors of two passes of wav2vec 2.0, on synthetic news.

`python bench/adaptation.py [--dev] [small] [whole]`. The settings were chosen with
`--dev`. No acoustic model is trained, and nothing is random. Finished steps are kept.
Needs `flite`, `kenlm`, torch and transformers.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import numpy as np
from adaptation_speech import (
    ERROR_HEADER,
    Pass,
    SpokenNews,
    error_cells,
    named,
    print_passes,
    reissued,
    spoken_news,
)
from corpora import NJ, once
from measure import measure, peer_python, print_table

from speechsift import adapt_lm
from speechsift.formats.tables import read_table
from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.commands.train_lm import train_lm

MODEL = "facebook/wav2vec2-base-960h"
DECODER = Path(__file__).with_name("adaptation_decoder.py")
WEIGHTS = {"lm_weight": 2.5, "word_score": 1.0}

Options = dict[str, object]
SMALL: Options = {"vocab_size": 10_000, "max_ngrams": 100_000}
MODELS: dict[str, tuple[Options, Options]] = {  # for train_lm, and for adapt_lm
    "small": (SMALL, SMALL),
    "whole": ({}, {"vocab_size": 100_000}),  # more words than the collection has
}


def _write_scores(news: SpokenNews, folder: Path) -> None:
    import soundfile
    import torch
    from transformers import Wav2Vec2ForCTC, Wav2Vec2Processor

    torch.set_num_threads(NJ)
    processor = Wav2Vec2Processor.from_pretrained(MODEL)
    model = Wav2Vec2ForCTC.from_pretrained(MODEL)
    folder.mkdir()
    ids = processor.tokenizer.get_vocab()
    labels = [{"<pad>": "", "|": " "}.get(name, name.lower()) for name in sorted(ids, key=ids.get)]
    (folder / "labels.json").write_text(json.dumps(labels))
    for utt, path in read_table(news.data / "wav.scp").items():
        samples, rate = soundfile.read(path, dtype="float32")
        with torch.inference_mode(), torch.autocast("cpu", torch.bfloat16):
            logits = model(**processor(samples, sampling_rate=rate, return_tensors="pt")).logits
        np.save(folder / f"{utt}.npy", logits[0].float().log_softmax(-1).numpy())


def decode(news: SpokenNews, lm: Path, **weights: float) -> Path:
    def write(folder: Path) -> None:
        utts: dict[str, list[str]] = {}
        for utt, model in news.models(lm).items():
            utts.setdefault(str(model), []).append(utt)
        scores = once(news.folder / "ctc" / "scores", _write_scores, news)
        job = {"utts": utts, "scores": str(scores), "weights": weights}
        write_lines(folder / "job.json", [json.dumps(job)])
        command = (
            peer_python("flashlight", "flashlight-text", "numpy"),
            DECODER,
            folder / "job.json",
        )
        (folder / "text").write_text(measure(*command).output)

    return once(lm.with_name("-".join(map(str, ["flashlight", lm.name, *weights.values()]))), write)


def general(news: SpokenNews, **options: object) -> Path:
    folder = news.folder / "ctc" / named("general", options)
    return once(folder, train_lm, news.collection, **options)


def adapted(news: SpokenNews, first_pass: Path, **options: object) -> Path:
    folder = first_pass.with_name(named(f"after-{first_pass.name}", options))
    options |= {"stories": news.data / "utt2spk", "nj": NJ}
    return once(folder, adapt_lm, news.collection, first_pass / "text", **options)


def two_passes(news: SpokenNews, before: Options, after: Options) -> tuple[Pass, Pass]:
    first = decode(news, lm := general(news, **before), **WEIGHTS)
    second = decode(news, models := adapted(news, first, **after), **WEIGHTS)
    return (lm, first), (models, second)


def print_reissues(news: SpokenNews, pairs: dict[str, tuple[Pass, Pass]]) -> None:
    """The wire sends some stories twice, and such a story's gain is too easy."""
    new = news.only("new", set(news.stories) - reissued(news))
    rows = [[name, *error_cells(new, a[1], b[1])] for name, (a, b) in pairs.items()]
    print_table([f"The {len(new.stories)} stories that are no reissue", *ERROR_HEADER], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true")
    parser.add_argument("parts", nargs="*", default=list(MODELS))
    arguments = parser.parse_args()
    news = spoken_news("dev" if arguments.dev else "test")
    pairs = {part: two_passes(news, *MODELS[part]) for part in arguments.parts}
    print_passes(news, pairs, "vocab.txt")
    print_reissues(news, pairs)


if __name__ == "__main__":
    main()
