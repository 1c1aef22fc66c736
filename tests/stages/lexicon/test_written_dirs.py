"""Every kind of data dir and dict dir that a command writes is valid, even from messy input."""

import pytest

from speechsift import adapt_lm, design_prompts, reorder_lexicon, select_utts
from speechsift.recognizer.commands.make_features import make_features
from speechsift.tools.commands.validate import validate
from tests.stages.lexicon.folders import (
    DICT_DIR,
    SILPROB_FILES,
    kaldi_verdict,
    write_folder,
    write_spoken_dir,
)


def messy(folder):
    """Unsort each table, and save it as Windows might."""
    for path in folder.iterdir():
        lines = [line.replace(" ", "\t", 1) for line in path.read_text().splitlines()]
        path.write_bytes("\r\n\r\n".join(reversed(lines)).encode("utf-8-sig"))
    return folder


def open_ended(folder):
    segments = write_spoken_dir(folder, 9, segments=True) / "segments"
    segments.write_text(segments.read_text().replace(" 8 9", " 8 -1"))
    return messy(folder)


def subset_of_recordings(source, out):
    select_utts(messy(write_spoken_dir(source, 9)), out, num_utts=[2, 4])


def subset_of_segments(source, out):
    select_utts(open_ended(source), out, num_utts=8, method="random")


def subset_of_text(source, out):
    text = "1_2 ab\u00a0é\n13_1 bach\n000123\n12 abc ab\n"
    select_utts(write_folder(source, {"text": text}) / "text", out, method="cover", order=1)


def features(source, out):
    make_features(open_ended(source), out)


def subset_of_features(source, out):
    make_features(messy(write_spoken_dir(source, 9)), source.with_name("features"))
    select_utts(source.with_name("features"), out, num_utts=2)


def reordered_dict_dir(source, out):
    reorder_lexicon(messy(write_folder(source, DICT_DIR | SILPROB_FILES)), out)


def reordered_lexicon_file(source, out):
    source.write_text("<s> SIL\nA [a] 0.0 AH0\nA(2) EY1\nA(3) EY1\nB B IY1 AH1 # note\n")
    reorder_lexicon(source, out)


def story_dict_dirs(source, out):
    files = {"news": "d1 ab bach zork\nd2 abc é ab\nd3 bach bach\n", "text": "a ab bach\nb é\n"}
    write_folder(source, files)
    lexicon = write_folder(source / "dict", DICT_DIR | SILPROB_FILES)
    adapt_lm(source / "news", source / "text", out, lexicon=lexicon, num_docs=1, vocab_size=3)


def prompts(source, out):
    source.write_text("#JSGF V1.0;\ngrammar g;\npublic <s> = (ab | é) (bach | abc) [ab];\n")
    design_prompts(source, out)


@pytest.fixture(
    scope="module",
    params=[
        (subset_of_recordings, 2),
        (subset_of_segments, 1),
        (subset_of_text, 1),
        (features, 1),
        (subset_of_features, 1),
        (reordered_dict_dir, 2),
        (reordered_lexicon_file, 2),
        (story_dict_dirs, 2),
        (prompts, 1),
    ],
    ids=lambda param: param[0].__name__,
)
def written(request, tmp_path_factory):
    write, expected = request.param
    root = tmp_path_factory.mktemp("written")
    write(root / "in", root / "out")
    found = [path for name in ("text", "lexicon.txt") for path in (root / "out").rglob(name)]
    assert len(found) >= expected
    return [path.parent for path in found]


def test_we_accept_it(written):
    for folder in written:
        warnings = validate(folder).details["warnings"]
        assert all("one speaker only" in warning for warning in warnings)


def test_kaldi_accepts_it(kaldi_scripts, written):
    for folder in written:
        accepted, said = kaldi_verdict(kaldi_scripts, folder, (folder / "lexicon.txt").exists())
        assert accepted, said
