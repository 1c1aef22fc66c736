"""Fits the weights of the clues that check-transcripts adds up, on the tuning speakers alone."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from transcripts_spoiling import LEXICONS, is_for_tuning, spoilt_dir

from speechsift import Corpus
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.tables import read_table
from speechsift.runtime.command import Run
from speechsift.runtime.jobs import Jobs
from speechsift.runtime.output import SafeOutput
from speechsift.stages.cleaning.findings import fit_task
from speechsift.stages.cleaning.method.checker import Fit
from speechsift.stages.cleaning.method.evidence import Clues, clues
from speechsift.stages.cleaning.models import trained_listener
from speechsift.stages.cleaning.speech import read_speech, speakers_of
from speechsift.stages.cleaning.wording import Wording

# Corpus, share spoilt, whether with its lexicon, and a seed that transcripts.py does not use.
RUNS = (
    *(("an4", 0.3, True, 1), ("an4", 0.3, False, 1), ("an4", 0.1, True, 4)),
    *(("mixed", 0.3, True, 1), ("mixed", 0.3, True, 4), ("mixed", 0.15, True, 5)),
)
MISLABELLED = 0.01  # some transcripts were wrong before, and some changes cannot be heard
DECAY = 1e-4


def fits_of(data: Path, lexicon: Path | None) -> dict[str, Fit]:
    if not (file := data.parent / f"fits_{'phones' if lexicon else 'letters'}.npz").exists():
        corpus = Corpus.read(data)
        with (
            tempfile.TemporaryDirectory() as folder,
            SafeOutput(Path(folder, "out"), []) as output,
            Jobs(output, 1, None, None) as jobs,
        ):
            output.begin("weights", "")
            run, wording = Run(output, jobs), Wording(corpus.text, data, lexicon, "en")
            speech = read_speech(run, corpus, prefer_stored=False)
            listener = trained_listener(run, speech, wording, corpus.ids, 0)
            fits = listener.each(run, "Checking", fit_task, corpus.ids)
            save_arrays(file, {utt: fit for utt, fit in fits if fit})
    return load_arrays(file)


def main() -> None:
    tables, truth = [], []
    for name, share, has_lexicon, seed in RUNS:
        data, lexicon = spoilt_dir(name, share, seed), LEXICONS[name] if has_lexicon else None
        speakers, kinds = speakers_of(Corpus.read(data)), read_table(data.parent / "kinds")
        for utt, table in clues(fits_of(data, lexicon), speakers).items():
            if is_for_tuning(speakers[utt]):
                tables.append(table)
                truth.append(utt in kinds)
    tokens, sizes = np.concatenate(tables, 1), np.array([table.shape[1] for table in tables])
    signs, firsts = np.where(truth, 1, -1), np.cumsum(sizes) - sizes

    def loss(weights: np.ndarray) -> float:
        scores = np.logaddexp.reduceat(weights @ tokens, firsts) - np.log(sizes)
        right = MISLABELLED + (1 - 2 * MISLABELLED) * expit(signs * scores)
        return float(DECAY * weights[:-1] @ weights[:-1] - np.log(right).mean())

    best = minimize(loss, np.zeros(len(tokens)), method="L-BFGS-B")
    print(f"Loss {best.fun:.4f}:", Clues(*best.x.round(2).tolist()))


if __name__ == "__main__":
    main()
