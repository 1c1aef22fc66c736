import functools
import http.server
import io
import tarfile
import threading
from itertools import combinations

import numpy as np
import pytest
import soundfile

from local import asterisk
from local.download import fetch_archive
from local.prepare_corpus import prepare_corpus
from speechsift import InputError
from speechsift.corpus.audio import read_clips
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.tables import read_table

TRANSCRIPTS = """; a comment
beep: [this is a beep]
digits/7: seven
vm-star: Press * or #.
vm-star-again: Press * or #
vm-tone: Hang up. (a tone)
vm-wait: Please wait 2 minutes...
odd: A zxqv word
number: Dial 1234
unrecorded: Hello
"""


def tar_of(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as tar:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return content.getvalue()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a server on this machine that has a small Asterisk archive."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    sound = io.BytesIO()
    soundfile.write(sound, np.zeros(800), 8000, format="WAV")
    names = [line.split(":")[0] for line in TRANSCRIPTS.splitlines()[1:-1]]
    files = {f"{name}.wav": sound.getvalue() for name in names}
    served = tmp_path / "served"
    served.mkdir()
    (served / "a.tgz").write_bytes(tar_of(files | {"core-sounds-en.txt": TRANSCRIPTS.encode()}))
    (served / "login.html").write_text("<html>")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


def sets_of(folder):
    return [DataDir(folder / name) for name in ("train", "dev", "test")]


def test_asterisk_is_fetched_normalised_and_split(server, tmp_path):
    out = tmp_path / "local"
    prepare_corpus(out, corpus_url=f"{server}/a.tgz", downloads=tmp_path / "downloads")
    sentences = [set(data.text.values()) for data in sets_of(out)]
    assert sorted(s for part in sentences for s in part) == [
        "hang up",
        "please wait two minutes",
        "press star or pound",
        "seven",
    ]
    assert set(read_table(out / "left_out.txt")) == {"beep", "odd", "number", "unrecorded"}
    assert read_lexicon(out / "dict").first["seven"] == ("S", "EH", "V", "AH", "N")


@pytest.mark.parametrize("name", ["missing.tgz", "login.html"])
def test_a_failed_download_says_what_to_put_where(server, tmp_path, name):
    downloads = tmp_path / "downloads"
    with pytest.raises(InputError) as failure:
        asterisk.obtain(downloads, f"{server}/{name}")
    advice = f"Fetch {server}/{name} yourself, put it at {downloads / asterisk.ARCHIVE}"
    assert advice in str(failure.value)
    assert list(downloads.iterdir()) == []
    (tmp_path / "served" / "a.tgz").rename(downloads / asterisk.ARCHIVE)
    assert (asterisk.obtain(downloads, f"{server}/{name}") / "digits" / "7.wav").is_file()


@pytest.mark.parametrize(
    "content",
    [tar_of({"../../x": b""}), tar_of({"x": bytes(9999)})[:-40]],
    ids=["escapes", "cut short"],
)
def test_a_bad_archive_leaves_nothing(tmp_path, content):
    (tmp_path / "a.tgz").write_bytes(content)
    with pytest.raises(InputError, match="cannot be unpacked"):
        fetch_archive(["its address"], tmp_path / "a.tgz", tmp_path / "corpus")
    assert [path.name for path in tmp_path.iterdir()] == ["a.tgz"]


def test_an4_has_the_transcripts_of_kaldis_recipe(shared_data, tmp_path):
    prepare_corpus(tmp_path / "local", corpus="an4", corpus_dir=shared_data / "an4")
    train, dev, test = sets_of(tmp_path / "local")
    theirs = shared_data / "kaldi" / "an4" / "data"
    assert train.text | dev.text == DataDir(theirs / "train").text
    assert test.text == DataDir(theirs / "test").text
    assert not set(train.utt2spk.values()) & set(dev.utt2spk.values())


@pytest.mark.parametrize("entry", ["wav/{}.wav", "cat wav/{}.wav |"])
@pytest.mark.parametrize("speakers", [1, 10])
def test_own_data_is_split_and_still_finds_its_audio(tmp_path, entry, speakers):
    data, wav = tmp_path / "my recipe" / "data" / "all", tmp_path / "my recipe" / "wav"
    data.mkdir(parents=True)
    wav.mkdir()
    utts = [f"s{n % speakers}-{n}" for n in range(20)]
    for utt in utts:
        soundfile.write(wav / f"{utt}.wav", np.zeros(80), 8000)
    (data / "text").write_text("".join(f"{utt} yes\n" for utt in utts))
    (data / "utt2spk").write_text("".join(f"{utt} {utt[:2]}\n" for utt in utts))
    (data / "wav.scp").write_text("".join(f"{utt} {entry.format(utt)}\n" for utt in utts))
    (tmp_path / "lexicon").write_text("yes y eh s\n")
    prepare_corpus(tmp_path / "local", data=data, dict=tmp_path / "lexicon")
    sets = sets_of(tmp_path / "local")
    assert sorted(utt for part in sets for utt in part.utts) == sorted(utts)
    assert all(len(list(read_clips(part.clips().values()))) == len(part.utts) for part in sets)
    shared = [set(a.utt2spk.values()) & set(b.utt2spk.values()) for a, b in combinations(sets, 2)]
    assert any(shared) == (speakers == 1)
