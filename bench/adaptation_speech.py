"""What the two-pass benchmarks share: Reuters stories read by Flite, and tables of their errors.

The speech is synthetic. It needs the `flite` program.
"""

from __future__ import annotations

import re
import subprocess
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from corpora import once, subset
from measure import print_table
from reuters import FOLDER, PUBLISHED

from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.engine import error_rates, intervals
from speechsift.text.normalize import normalize

VOICES = ("rms", "slt", "awb", "kal16")
TEST_STORIES, DEV_STORIES, STORY_WORDS, LONG_STORY = 48, 12, 150, 280
# The wire's shorthand, as a newsreader says it.
SHORTHAND = {"mln": "million", "dlrs": "dollars", "dlr": "dollar", "pct": "percent"}
SHORTHAND |= {"cts": "cents", "stg": "sterling"}
_SHORTHAND = re.compile(rf"\b({'|'.join(SHORTHAND)})\b", re.IGNORECASE)
ERROR_HEADER = ["WER", "Fewer errors, %", "Over stories", "Over voices"]

Pass = tuple[Path, Path]  # a language model's folder, and the decode with it


@dataclass(frozen=True)
class SpokenNews:
    """`data` has the opening of each story, with the story as its speaker."""

    folder: Path

    @property
    def collection(self) -> Path:
        return self.folder / "collection.txt"

    @property
    def data(self) -> Path:
        return self.folder / "data"

    @property
    def truth(self) -> dict[str, str]:
        return read_table(self.data / "text")

    def models(self, lm: Path) -> dict[str, Path]:
        """Each utterance's folder, in the output of `train_lm` or of `adapt_lm`."""
        if not (lm / "utt2story").exists():
            return dict.fromkeys(self.truth, lm)
        return {utt: lm / story for utt, story in read_table(lm / "utt2story").items()}

    def errors(self, decode: Path, table: str = "utt2spk") -> intervals.Errors:
        """By story, or by what another table of `data` gives."""
        truth, groups = self.truth, read_table(self.data / table)
        said = read_table(decode / "text", allow_empty=True)
        edits = error_rates.count_edits(
            [text.split() for text in truth.values()], [said[utt].split() for utt in truth]
        )
        return error_rates.grouped([edits], [groups[utt] for utt in truth])

    def only(self, name: str, stories: Collection[str]) -> SpokenNews:
        def write(folder: Path) -> None:
            utts = [utt for utt, at in read_table(self.data / "utt2spk").items() if at in stories]
            subset(self.data, utts, folder / "data")
            SpokenNews(folder).collection.symlink_to(self.collection)

        return SpokenNews(once(self.folder / name, write))

    @property
    def stories(self) -> list[str]:
        return list(dict.fromkeys(read_table(self.data / "utt2spk").values()))


def spoken_news(part: str) -> SpokenNews:
    """`test` has held-out stories. `dev` has the collection's last ones, which it then lacks."""
    return SpokenNews(once(FOLDER / "speech" / part, _write_news, part))


def _write_news(part: str, folder: Path) -> None:
    news, collection = SpokenNews(folder), _read(PUBLISHED.collection)
    stories, count = _read(PUBLISHED.reference), TEST_STORIES
    if part == "dev":
        long = [key for key, text in collection.items() if len(text.split()) >= LONG_STORY][-100:]
        stories, count = {key: collection[key] for key in long}, DEV_STORIES
        collection = {key: text for key, text in collection.items() if key < long[0]}
    write_table(news.collection, collection)
    tables: dict[str, dict[str, object]] = defaultdict(dict)
    for number, story in enumerate(list(stories)[:: len(stories) // count][:count]):
        for place, sentence in enumerate(_opening(stories[story])):
            utt = f"{story}-{place:02}"
            voice, wav = VOICES[number % len(VOICES)], folder / f"{utt}.wav"
            subprocess.run(["flite", "-voice", voice, "-t", sentence, "-o", wav], check=True)
            row = {"text": sentence, "utt2spk": story, "utt2voice": voice, "wav.scp": wav}
            for name, value in row.items():
                tables[name][utt] = value
    for name, table in tables.items():
        write_table(news.data / name, table)


def _read(path: Path) -> dict[str, str]:
    rows = read_table(path, allow_empty=True).items()
    return {key: _SHORTHAND.sub(lambda m: SHORTHAND[m[0].lower()], text) for key, text in rows}


def _opening(story: str) -> Iterator[str]:
    count = 0
    for words in normalize(story):
        yield " ".join(words)
        if (count := count + len(words)) >= STORY_WORDS:
            return


def reissued(news: SpokenNews) -> set[str]:
    """The stories of which the collection holds more than a quarter of the runs of eight words."""

    def runs(words: list[str]) -> Iterator[tuple[str, ...]]:
        return zip(*(words[start:] for start in range(8)), strict=False)

    stories, by_story = read_table(news.data / "utt2spk"), defaultdict(set)
    for utt, text in news.truth.items():
        by_story[stories[utt]].update(runs(text.split()))
    unseen = set().union(*by_story.values())
    for text in read_table(news.collection, allow_empty=True).values():
        for words in normalize(text):
            unseen.difference_update(runs(words))
    return {story for story, own in by_story.items() if len(own - unseen) > len(own) / 4}


def print_passes(news: SpokenNews, pairs: Mapping[str, tuple[Pass, Pass]], word_list: str) -> None:
    """A row for each first and second pass. `word_list` names the words that a folder can say."""
    rows = []
    for name, passes in pairs.items():
        figures = (model_figures(news, lm, word_list) for lm, _ in passes)
        changes = [" → ".join(pair) for pair in zip(*figures, strict=True)]
        rows.append([name, *changes, *error_cells(news, *(decode for _, decode in passes))])
    print_table(["Models", "MB", "OOV, %", "Perplexity", *ERROR_HEADER], rows)


def error_cells(news: SpokenNews, first: Path, second: Path) -> list[str]:
    """Both WERs, and the share of errors saved, with an interval over stories and over voices."""
    cells = []
    for table in ("utt2spk", "utt2voice"):
        before, after = news.errors(first, table), news.errors(second, table)
        change, rate = intervals.difference(before, after), before.rates[0]
        gain, high, low = (-100 * points / rate for points in (change.value, *change.interval))
        cells.append(f"{low:.1f} to {high:.1f}")
    return [f"{rate:.1f} → {after.rates[0]:.1f}", f"{gain:.1f}", *cells]


def model_figures(news: SpokenNews, lm: Path, word_list: str) -> list[str]:
    """The mean size on disk, the OOV rate, and KenLM's perplexity.

    The perplexity leaves out OOV words, so a model that knows more rare words pays for them.
    """
    import kenlm

    config, truth, folders = kenlm.Config(), news.truth, news.models(lm)
    config.show_progress, config.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    lacking, logs, sizes = [], [], []
    for folder in dict.fromkeys(folders.values()):
        known = {line.split()[0] for line in (folder / word_list).read_text().splitlines()}
        model = kenlm.Model(str(path := folder / "lm.arpa.gz"), config)
        sizes.append(path.stat().st_size / 1e6)
        for text in (text for utt, text in truth.items() if folders[utt] == folder):
            lacking += [word not in known for word in text.split()]
            logs += [log for log, _, is_unknown in model.full_scores(text) if not is_unknown]
    return [f"{fmean(sizes):.1f}", f"{100 * fmean(lacking):.2f}", f"{10 ** -fmean(logs):.0f}"]


def named(stem: str, options: Mapping[str, object]) -> str:
    return "-".join([stem, *(f"{name}={value}" for name, value in options.items())])
