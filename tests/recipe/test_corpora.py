import ast
import functools
import hashlib
import http.server
import io
import tarfile
import threading
from itertools import combinations

import numpy as np
import pytest
import soundfile

import speechsift
from local import asterisk, mixed
from local.download import Archive, fetch_archive
from local.prepare_corpus import prepare_corpus
from local.simulate import simulate
from speechsift import InputError, prep
from speechsift.corpus.audio import read_clips
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.audio import read_recording
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.tables import read_table
from tests.conftest import ROOT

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
    advice = f"Fetch {server}/{name} yourself, put it at {downloads / asterisk.ARCHIVE.name}"
    assert advice in str(failure.value)
    assert list(downloads.iterdir()) == []
    (tmp_path / "served" / "a.tgz").rename(downloads / asterisk.ARCHIVE.name)
    assert (asterisk.obtain(downloads, f"{server}/{name}") / "digits" / "7.wav").is_file()


@pytest.mark.parametrize(
    "content",
    [tar_of({"../../x": b""}), tar_of({"x": bytes(9999)})[:-40]],
    ids=["escapes", "cut short"],
)
def test_a_bad_archive_leaves_nothing(tmp_path, content):
    (tmp_path / "a.tgz").write_bytes(content)
    with pytest.raises(InputError, match="cannot be unpacked"):
        fetch_archive(Archive("a.tgz", "md5:0", ("its site",)), tmp_path, tmp_path / "corpus", None)
    assert [path.name for path in tmp_path.iterdir()] == ["a.tgz"]


@pytest.mark.parametrize("kind", ["md5", "sha256"])
def test_a_download_must_have_its_checksum(server, tmp_path, kind, caplog):
    served, downloads = tmp_path / "served", tmp_path / "downloads"
    checksum = f"{kind}:{hashlib.new(kind, (served / 'a.tgz').read_bytes()).hexdigest()}"
    (served / "other").mkdir()
    (served / "other" / "a.tgz").write_bytes(tar_of({"x": b""}))
    with pytest.raises(InputError, match=f"lacks the checksum {checksum}"):
        fetch_archive(Archive("a.tgz", checksum, (f"{server}/other",)), downloads, served, None)
    assert list(downloads.iterdir()) == []
    archive = Archive("a.tgz", checksum, (f"{server}/other", server))
    for folder in (tmp_path / "fetched", tmp_path / "kept"):
        fetch_archive(archive, downloads, folder, None)
        assert (folder / "beep.wav").exists() and "published" not in caplog.text
    fetch_archive(archive, tmp_path, tmp_path / "mirrored", f"{server}/other/a.tgz")
    assert (tmp_path / "mirrored" / "x").exists() and "not the published archive" in caplog.text


def test_every_archive_has_a_checksum_and_https():
    for _, checksum, sites in (asterisk.ARCHIVE, *mixed.ARCHIVES):
        kind, digest = checksum.split(":")
        assert len(bytes.fromhex(digest)) == hashlib.new(kind).digest_size
        assert all(site.startswith("https://") for site in sites)


def test_an4_has_the_transcripts_of_kaldis_recipe(shared_data, tmp_path):
    prepare_corpus(tmp_path / "local", corpus="an4", corpus_dir=shared_data / "an4")
    train, dev, test = sets_of(tmp_path / "local")
    theirs = shared_data / "kaldi" / "an4" / "data"
    assert train.text | dev.text == DataDir(theirs / "train").text
    assert test.text == DataDir(theirs / "test").text
    assert not set(train.utt2spk.values()) & set(dev.utt2spk.values())


@pytest.mark.parametrize("entry", ["wav/{}.wav", "cat wav/{}.wav |"])
@pytest.mark.parametrize("speakers", [1, 10])
def test_own_data_is_split_and_still_finds_its_audio(tmp_path, entry, speakers, caplog):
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
    assert "relative paths" not in caplog.text


def test_a_copy_finds_each_file_of_a_line(tmp_path):
    data = tmp_path / "recipe" / "data" / "all"
    prep.write_tables(data, {"utt2spk": {"u": "s"}, "wav.scp": {"u": "left.wav right.wav"}})
    for name, level in (("left", 0.25), ("right", 0.5)):
        soundfile.write(tmp_path / "recipe" / f"{name}.wav", np.full(80, level), 8000)
    prep.copy_subset(data, ["u"], tmp_path / "copy")
    samples, _ = read_recording(DataDir(tmp_path / "copy").clips()["u"].recording)
    assert samples[0].tolist() == [0.25, 0.5]
    spaced = (tmp_path / "recipe").rename(tmp_path / "my recipe")
    with pytest.raises(InputError, match="full paths have spaces"):
        prep.copy_subset(spaced / "data" / "all", ["u"], tmp_path / "other")


def test_the_corpora_use_only_public_names():
    public = {"speechsift": speechsift.__all__, "speechsift.prep": prep.__all__}
    used = set()
    for path in (ROOT / "local").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("speechsift") for name in node.names), path
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("speechsift"):
                names = {name.name for name in node.names}
                assert names <= set(public.get(node.module, ())), path
                used |= names
    assert used >= set(prep.__all__)


def makers_archives(folder):
    """The three corpora of the mixed pool, tiny, and laid out as their makers do."""
    sound = io.BytesIO()
    soundfile.write(sound, np.zeros(800), 16000, format="WAV")
    books, learners, letters = (
        {},
        {"speechocean762/resource/lexicon.txt": "ZOBO\tZ OW1 B OW0\n"},
        {},
    )
    for reader in range(19, 31):
        chapter = f"LibriSpeech/train-clean-5/{reader}/7/{reader}-7"
        books |= {f"{chapter}.trans.txt": f"{reader}-7-0000 A BOOK\n", f"{chapter}-0000.flac": None}
    for part, ages in {"train": [6, 7, 8, 9, 10, 10, 10, 13, 40], "test": [6, 30]}.items():
        speakers = {f"{len(part)}{n:03}": age for n, age in enumerate(ages)}
        rows = {
            "spk2age": [f"{s}\t{age}" for s, age in speakers.items()],
            "utt2spk": [f"0{s}0001 {s}" for s in speakers],
            "text": [f"0{s}0001\tHI ZOBO" for s in speakers],
            "wav.scp": [f"0{s}0001\tWAVE/SPEAKER{s}/0{s}0001.WAV" for s in speakers],
        }
        learners |= {f"speechocean762/{part}/{name}": "\n".join(rows[name]) for name in rows}
        learners |= {f"speechocean762/WAVE/SPEAKER{s}/0{s}0001.WAV": None for s in speakers}
    for part, speakers in {"train": ["fa", "fb"], "test": ["fc"]}.items():
        lines = [f"<s> YES </s> (an1-{speaker}-b)" for speaker in speakers]
        letters |= {f"an4/etc/an4_{part}.transcription": "\n".join(lines), "an4/etc/an4.dic": ""}
        letters |= {f"an4/wav/{part}/{speaker}/an1-{speaker}-b.sph": None for speaker in speakers}
    for archive, files in zip(mixed.ARCHIVES, (books, learners, letters), strict=True):
        content = {k: sound.getvalue() if v is None else v.encode() for k, v in files.items()}
        (folder / archive.name).write_bytes(tar_of(content))


@pytest.mark.parametrize(
    ("target", "prefix", "sizes"), [(None, "so", [6, 6, 1]), ("books", "ls", [6, 4, 6])]
)
def test_the_mixed_pool_is_made_from_its_makers_archives(server, tmp_path, target, prefix, sizes):
    makers_archives(tmp_path / "served")
    options = {"corpus_url": server, "downloads": tmp_path / "downloads", "target": target}
    prepare_corpus(tmp_path / "local", corpus="mixed", **options)
    pool, dev, test = sets = sets_of(tmp_path / "local")
    assert [len(part.utts) for part in sets] == sizes
    assert {utt[:2] for utt in pool.utts} == {"an", "ls", "so"}
    assert {utt[:2] for utt in dev.utts + test.utts} == {prefix}
    assert len({speaker for part in sets for speaker in part.utt2spk.values()}) == sum(sizes)
    assert all(len(list(read_clips(part.clips().values()))) == len(part.utts) for part in sets)
    assert read_lexicon(tmp_path / "local" / "dict").first["zobo"] == ("Z", "OW", "B", "OW")


def test_the_mixed_pool_is_taken_from_a_folder(shared_data, tmp_path):
    source = shared_data / "mixed"
    prepare_corpus(tmp_path / "local", corpus="mixed", corpus_dir=source, target="an4")
    for part, name in zip(
        sets_of(tmp_path / "local"), ("pool", "an4_dev", "an4_test"), strict=True
    ):
        assert part.text == read_table(source / "data" / name / "text")
        assert next(read_clips([part.clips()[part.utts[-1]]]))[1] == 16000
    with pytest.raises(InputError, match="has neither data/pool nor"):
        prepare_corpus(tmp_path / "other", corpus="mixed", corpus_dir=shared_data / "lm")


def test_conditions_are_simulated_as_they_are_described(tmp_path):
    speech = np.random.default_rng(0).normal(0, 0.1, 8000) * (np.arange(8000) < 4000)
    soundfile.write(tmp_path / "a.wav", speech, 8000)
    for name in ("train", "dev", "test"):
        values = {"text": "hi", "utt2spk": "s", "wav.scp": tmp_path / "a.wav"}
        tables = {table: {f"s-{name}{n}": v for n in range(4)} for table, v in values.items()}
        prep.write_tables(tmp_path / "local" / name, tables)
    simulate(tmp_path / "local", tmp_path / "out", target="room")
    train, dev, test = sets_of(tmp_path / "out")
    assert {*dev.table("utt2condition").values(), *test.table("utt2condition").values()} == {"room"}
    conditions, files = train.table("utt2condition"), train.table("wav.scp")
    heard = {conditions[utt]: soundfile.read(files[utt])[0] for utt in train.utts}
    assert [x.std() for x in heard.values()] == pytest.approx([speech.std()] * 4, rel=0.02)
    assert heard["clean"] == pytest.approx(speech, abs=1e-4)
    assert np.corrcoef(heard["car"], speech)[0, 1] ** 2 == pytest.approx(1 / (1 + 10**-0.5), 0.05)
    assert heard["room"][4000:4800].std() > 10 * heard["room"][7200:].std() > 0
    power = np.abs(np.fft.rfft(heard["radio"])) ** 2
    assert power[500:2500].sum() > 0.9 * power.sum()
