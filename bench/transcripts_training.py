"""Phone error on AN4 after training on the spoilt, the cleaned and the trimmed corpus."""

from __future__ import annotations

from corpora import NJ, subset
from measure import DATA
from transcripts import checked, suspects_of
from transcripts_spoiling import HERE, LEXICONS, audio_files, spoilt_dir

from speechsift import Corpus, evaluate
from speechsift.formats.tables import write_table

GAUSSIANS = 1000


def main() -> None:
    spoilt = spoilt_dir("an4", 0.3, 3)
    output, folder = spoilt.parent / "phones", HERE / "training"
    checked(spoilt, output, LEXICONS["an4"])
    kept = Corpus.read(spoilt).text.keys() - suspects_of(output).keys()
    sets = [
        spoilt,
        subset(spoilt, kept, folder / "cleaned"),
        output / "clean",
        spoilt_dir("an4", 0, 0),
    ]
    test = subset(source := DATA / "kaldi/an4/data/test", Corpus.read(source).ids, folder / "test")
    write_table(test / "wav.scp", audio_files(source))
    for name in ("feats.scp", "cmvn.scp"):
        (test / name).unlink()
    options = {"test": test, "pool": spoilt, "lexicon": LEXICONS["an4"], "cache": folder / "cache"}
    print(
        *evaluate(sets, folder / "trial", num_gaussians=[GAUSSIANS], nj=NJ, **options).lines,
        sep="\n",
    )


if __name__ == "__main__":
    main()
