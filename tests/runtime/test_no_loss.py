"""No run of a stage destroys a file that the user made, or that one of its inputs needs."""

import os
import random
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile

from speechsift import InputError, select_utts
from speechsift.recognizer.commands.make_features import make_features
from speechsift.runtime.ownership import RECORD_FILE
from tests.runtime.test_output import killed_at_step

WORDS = "red green blue amber violet black white brown"


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    """`raw` has audio; `feat` has its features, and no audio."""
    monkeypatch.chdir(tmp_path)
    Path("raw").mkdir()
    rng, words = np.random.default_rng(0), WORDS.split()
    for word in words:
        soundfile.write(f"{word}.wav", rng.normal(0, 0.1, 2000), 8000)
    Path("raw/wav.scp").write_text("".join(f"{w} {tmp_path}/{w}.wav\n" for w in words))
    Path("raw/text").write_text("".join(f"{w} {w} light\n" for w in words))
    make_features("raw", "feat")
    Path("feat/wav.scp").unlink()


@pytest.mark.parametrize("output", ["feat", "link", "./sub/../feat/"])
def test_an_output_that_an_entry_needs_is_refused(corpus, contents, output):
    select_utts("feat", "sub", num_utts=2)
    Path("link").symlink_to("feat")
    before = contents(Path("feat"))
    with pytest.raises(InputError, match=r"sub/\w+.scp:1: the entry \w+ needs .*feat/\w+.ark"):
        make_features("sub", output)
    assert contents(Path("feat")) == before


@pytest.mark.parametrize(
    "entry",
    [
        "feat/feats.ark:4[0:3]",
        "alias.ark:4",
        "link/feats.ark:4",
        "copy-feats 'ark,t:feat/feats.ark' ark:- |",
        "cd feat && cat <feats.ark|",
        "copy-feats scp:other.scp ark:- |",
        "red.wav feat/feats.ark",
    ],
)
def test_every_way_of_naming_a_file_counts(corpus, entry):
    Path("alias.ark").symlink_to("feat/feats.ark")
    Path("link").symlink_to("feat")
    Path("other.scp").write_text("red feat/feats.ark:4\n")
    Path("raw/extra.scp").write_text(f"red {entry}\n")
    with pytest.raises(InputError, match="the entry red needs"):
        make_features("raw", "feat")


@pytest.mark.parametrize(("name", "target"), [("text", "../feat/text"), ("more", "../feat")])
def test_a_link_among_the_inputs_counts(corpus, name, target):
    Path("raw", name).unlink(missing_ok=True)
    Path("raw", name).symlink_to(target)
    with pytest.raises(InputError, match=f"raw/{name}: is a link to"):
        make_features("raw", "feat")


def test_a_command_that_reads_a_table_of_the_output_counts(corpus):
    select_utts("feat", "sub", num_utts=2)
    Path("raw/feats.scp").write_text("red copy-feats scp:sub/feats.scp ark:- |\n")
    with pytest.raises(InputError, match=r"the entry red needs \S*sub/feats.scp"):
        select_utts("raw", "sub", num_utts=3)


def test_a_link_to_the_recipe_is_no_obstacle(corpus):
    Path("raw/recipe").symlink_to("..")
    assert make_features("raw", "feat").after == {"utterances": 8}


def test_an_edit_is_refused_and_a_copy_is_not(corpus):
    select_utts("feat", "sub", num_utts=2)
    shutil.copytree("sub", "copy", copy_function=shutil.copyfile)
    select_utts("feat", "copy", num_utts=3)
    edit = Path("sub/text").read_text().upper()
    Path("sub/text").write_text(edit)
    with pytest.raises(InputError, match=r"edited after this stage \(text\)"):
        select_utts("feat", "sub", num_utts=3)
    assert Path("sub/text").read_text() == edit


def test_without_a_record_a_younger_file_is_backed_up(corpus, caplog):
    select_utts("feat", "sub", num_utts=2)
    Path("sub", RECORD_FILE).unlink()
    Path("sub/text").write_text("mine\n")
    os.utime("sub/text", (2**31, 2**31))
    select_utts("feat", "sub", num_utts=3)
    assert [path.read_text() for path in Path("sub/.backup/edited1").iterdir()] == ["mine\n"]
    assert "sub/.backup/edited1" in caplog.text


def test_splits_backups_mode_and_group_stay(corpus):
    select_utts("feat", "sub", num_utts=2)
    kept = [Path("sub", name) for name in ("split2/1/text", ".backup/text", "log/mine.log")]
    for path in kept:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    Path("sub/empty").mkdir()
    os.utime("sub/split2", (1000, 1000))
    group = 4242 if os.geteuid() == 0 else os.getgroups()[-1]
    os.chown("sub", -1, group)
    os.chmod("sub", 0o2750)
    select_utts("feat", "sub", num_utts=3)
    assert [path.read_text() for path in kept] == ["mine"] * 3
    assert Path("sub/empty").is_dir()
    assert os.stat("sub/split2").st_mtime == 1000  # so that Kaldi splits again
    assert os.stat("sub").st_mode & 0o7777 == 0o2750
    assert os.stat("sub").st_gid == os.stat("sub/text").st_gid == group


def test_the_shell_stays_in_its_working_dir(corpus):
    Path("sub").mkdir()
    select = f"'{sys.executable}' -m speechsift select-utts ../raw . --num-utts"
    script = f"{select} 2 >&2 && {select} 3 >&2 && wc -l <utt_list"
    assert int(subprocess.check_output(["bash", "-c", script], cwd="sub")) == 3


@pytest.mark.parametrize("name", ["two\nlines", os.fsdecode(b"caf\xe9")])
def test_a_name_that_no_table_can_hold(corpus, cli, name):
    with pytest.raises(InputError, match="A table cannot name it"):
        make_features("raw", name)
    cli("select-utts", "--num-utts", 2, "raw", name)
    assert len(Path(name, "utt_list").read_bytes().splitlines()) == 2


def readable(folder):
    """Each file of a data dir, and each matrix that it names."""
    found = {p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and "log" not in p.parts}
    with suppress(Exception):  # an earlier step replaced their archive, as it was asked to
        found |= {u: m.tobytes() for u, m in kaldiio.load_scp(f"{folder}/feats.scp").items()}
    return found


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(6))
def test_chains_of_stages_lose_nothing(corpus, seed):
    rng, names, mine, outcomes = random.Random(seed), ["raw", "feat", "a", "b", "c"], {}, set()
    select_utts("feat", "a", num_utts=4)
    for step in range(25):
        source = Path(rng.choice([name for name in names if Path(name, "text").is_file()]))
        output = Path(rng.choice(names[1:]))
        if rng.random() < 0.2:
            Path(f"link{step}").symlink_to(output)
            names.append(f"link{step}")
        if rng.random() < 0.2:  # a data dir of links
            Path(f"view{step}").mkdir()
            for file in filter(Path.is_file, source.iterdir()):
                Path(f"view{step}", file.name).symlink_to(file.absolute())
            source = Path(f"view{step}")
        if rng.random() < 0.3 and output.is_dir():
            path = output.resolve() / rng.choice(["split2/x", ".backup/x", "log/x", "x", "spk2utt"])
            path.parent.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
            path.write_text(mine.setdefault(path, f"step {step}\n"))
        stage = rng.choice([make_features, lambda *paths: select_utts(*paths, fraction=0.9)])
        others = [Path(name) for name in names if Path(name).resolve() != output.resolve()]
        files = {p: v for d in others for p, v in readable(d).items() if isinstance(p, Path)}
        needed = readable(source)

        def work(stage=stage, source=source, output=output):
            with suppress(InputError):
                stage(source, output)

        outcomes.add(killed_at_step(rng.choice([rng.randint(1, 40), 10**6]), work))
        assert readable(source) == needed
        assert all(path.read_bytes() == content for path, content in files.items())
        assert all(path.read_text() == text for path, text in mine.items())
        if output.is_dir():
            assert (output / "summary.json").is_file()
    assert outcomes == {True, False}
