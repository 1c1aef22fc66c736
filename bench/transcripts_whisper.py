"""What check-transcripts flags in the mixed pool as it stands, beside whisper-base's hypotheses.

    python bench/transcripts_whisper.py [audio]

With `audio` the pool is checked from its audio, as a user would, and else from stored features.
Whisper hears the highest scores, flagged or not, and for each another of the same speaker.
"""

from __future__ import annotations

import random
import sys
from collections import Counter
from pathlib import Path

from measure import print_table
from transcripts import checked, numbers, suspects_of
from transcripts_spoiling import LEXICONS, SOURCES, spoilt_dir

from speechsift import Corpus
from speechsift.corpus.audio import INT16_SCALE, read_clips
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.engine.error_rates import count_edits
from speechsift.text.normalize import normalize

MODEL, HEARD = "openai/whisper-base", 24


def whisper(pool: Corpus, utts: list[str], file: Path) -> dict[str, str]:
    said = read_table(file, allow_empty=True) if file.exists() else {}
    if missing := [utt for utt in utts if utt not in said]:
        from transformers import WhisperForConditionalGeneration, WhisperProcessor

        processor = WhisperProcessor.from_pretrained(MODEL)
        model, clips = WhisperForConditionalGeneration.from_pretrained(MODEL), pool.clips()
        for utt, (samples, rate) in zip(missing, read_clips(map(clips.get, missing)), strict=True):
            inputs = processor(samples / INT16_SCALE, sampling_rate=rate, return_tensors="pt")
            tokens = model.generate(inputs.input_features, language="en", max_new_tokens=80)
            said[utt] = " ".join(processor.decode(tokens[0], skip_special_tokens=True).split())
            write_table(file, said)
    return said


def words(text: str) -> list[str]:
    return [word for sentence in normalize(text) for word in sentence]


def main(source: str = "features") -> None:
    data, pool = spoilt_dir("mixed", 0, 0), Corpus.read(SOURCES["mixed"])
    output = data.parent / source
    run = checked(pool.path if source == "audio" else data, output, LEXICONS["mixed"])
    print(
        f"From {source}: {run.seconds:.0f} s, CPU {run.cpu_seconds:.0f} s, {run.megabytes:.0f} MB"
    )
    print(run.output)
    suspects, domains = suspects_of(output), read_table(data.parent / "domains")
    flagged, sizes = Counter(map(domains.get, suspects)), Counter(domains.values())
    print(*(f"{name} {flagged[name]} of {size}" for name, size in sorted(sizes.items())), sep=", ")
    speakers, draw = dict(zip(pool.ids, pool.speakers(), strict=True)), random.Random(0)
    print("Most of one speaker:", Counter(map(speakers.get, suspects)).most_common(3))
    scores = numbers(output / "utt2score")
    worst, others = sorted(scores, key=scores.get, reverse=True)[:HEARD], []
    for utt in worst:
        free = (u for u in pool.ids if u not in {*worst, *others} and u not in suspects)
        others.append(draw.choice([u for u in free if speakers[u] == speakers[utt]]))
    paired = [utt for pair in zip(worst, others, strict=True) for utt in pair]
    said, rows = whisper(pool, paired, data.parent / "whisper"), []
    for name, utts in (("Highest scores", worst), ("Others of the same speakers", others)):
        edits = count_edits([words(pool.text[u]) for u in utts], [words(said[u]) for u in utts])
        rates = (100 * x.sum() / edits.lengths.sum() for x in (edits.errors, edits.insertions))
        rows.append([name, len(utts), (edits.errors == 0).sum(), *(f"{x:.0f}" for x in rates)])
    print_table(["", "Utterances", "Whisper agrees fully", "Whisper's WER", "Insertions"], rows)
    print_table(
        ["Utterance", "Score", "Transcript", "Whisper"],
        ([utt, scores[utt], pool.text[utt], said[utt]] for utt in worst),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
