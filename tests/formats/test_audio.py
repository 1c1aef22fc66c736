"""Audio as recorders and pipes leave it gives the samples of the clean file."""

import io
import struct

import kaldiio
import numpy as np
import pytest
import soundfile

from speechsift.errors import InputError
from speechsift.formats.audio import Recording, read_recording, recording_shape

RATE = 16000
# Noise and then silence, so that a variable bit rate starts far above its mean.
SAMPLES = np.random.default_rng(0).integers(-9000, 9000, 3 * RATE, np.int16)
SAMPLES[2 * RATE :] = 0
CLEAN = SAMPLES[:, None] / np.float32(32768)
ID3 = b"ID3\4\0\0\0\0\1\0" + b"\xff\xfb\x90\0" * 32
CODINGS = [
    (form, coding)
    for form in ("WAV", "W64", "AIFF", "AU", "CAF", "NIST", "FLAC", "OGG")
    for coding in soundfile.available_subtypes(form)
    if not coding.startswith(("MPEG", "DWVW"))  # which libsndfile cannot write there, or read back
]


def coded(form="WAV", coding=None, samples=SAMPLES, **options):
    file = io.BytesIO()
    soundfile.write(file, samples, RATE, coding, format=form, **options)
    return file.getvalue()


def decoded(data):
    return soundfile.read(io.BytesIO(data), 10**6, dtype="float32", always_2d=True)[0]


def patched(data, mark, skip, new):
    place = data.index(mark) + skip
    return data[:place] + new + data[place + len(new) :]


def sized(size):
    """A WAV whose header announces so many bytes of samples."""
    data = patched(coded(), b"data", 4, struct.pack("<I", size))
    return patched(data, b"RIFF", 4, struct.pack("<I", min(size + 36, 2**32 - 1)))


@pytest.fixture
def read(tmp_path):
    """The samples of a `wav.scp` entry or of a file's bytes, checked against the header's shape."""

    def samples_of(entry, name="sound"):
        if isinstance(entry, bytes):
            (tmp_path / name).write_bytes(entry)
        recording = Recording(tmp_path / "table", "r", name if isinstance(entry, bytes) else entry)
        shape = recording_shape(recording)
        samples, rate = read_recording(recording)
        assert shape == (*samples.shape, rate)
        return samples

    return samples_of


@pytest.mark.parametrize(("form", "coding"), CODINGS)
def test_every_coding_is_read_without_a_warning(read, caplog, form, coding):
    data = coded(form, coding, SAMPLES[:4000])
    assert len(samples := read(data)) >= 4000 and np.array_equal(samples, decoded(data))
    assert not caplog.text


WHOLE = {
    "flac -d to a pipe": sized(0),
    "sox to a pipe": sized(0x7FFFF000),
    "ffmpeg to a pipe": sized(2**32 - 1),
    "the header counted as samples": sized(2 * len(SAMPLES) + 44),
    "big-endian": patched(coded(endian="BIG"), b"data", 4, bytes(4)),
    "RF64 to a pipe": patched(coded("RF64"), b"ds64", 8, bytes(24)),
    "AIFF to a pipe": patched(coded("AIFF"), b"SSND", 4, bytes(4)),
    "CAF to a pipe": patched(coded("CAF"), b"data", 4, b"\xff" * 8),
    "W64 to a pipe": patched(coded("W64"), b"data", 16, struct.pack("<Q", 2**63 - 1)),
    "FLAC to a pipe": patched(coded("FLAC"), b"fLaC", 22, bytes(4)),
    "a chunk after": coded() + b"LIST" + struct.pack("<I", 2000) + b"x" * 2000,
    "zeros and a chunk": coded() + bytes(6) + b"bext" + struct.pack("<I", 900) + b"x" * 900,
    "a tag after": coded() + ID3 * 9,
    "zeros after": coded() + bytes(4096),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_file_is_read_to_its_true_end(read, caplog, name):
    assert np.array_equal(read(WHOLE[name]), CLEAN)
    assert not caplog.text


def test_a_long_flac_of_unknown_length_is_read_in_blocks(read):
    long = np.repeat(np.arange(300, dtype=np.int16), 4096)
    data = patched(coded("FLAC", samples=long), b"fLaC", 22, bytes(4))
    assert np.array_equal(read(data)[:, 0] * 32768, long)


@pytest.mark.parametrize("size_of_file", [sized(2000)[4:8], coded()[4:8]])
def test_samples_after_a_recorders_last_header_are_read(read, caplog, size_of_file):
    assert np.array_equal(read(patched(sized(2000), b"RIFF", 4, size_of_file)), CLEAN)
    assert "r runs 94,000 bytes past" in caplog.text


def test_an_empty_wav_does_not_take_its_tags_for_samples(read):
    assert not len(read(coded(samples=SAMPLES[:0]) + b"LIST\4\0\0\0INFO"))


def test_joined_wavs_are_named(read, caplog):
    assert np.array_equal(read(coded() * 2), CLEAN)
    assert "only the first is read" in caplog.text


@pytest.mark.parametrize("form", ["WAV", "RF64", "W64", "AIFF", "AU", "CAF", "NIST", "OGG", "MP3"])
def test_a_cut_file_is_named_and_gives_what_it_holds(read, caplog, form):
    data = coded(form)
    samples = read(data[: len(data) * 2 // 3])
    assert RATE / 2 < len(samples) < len(SAMPLES)
    assert np.allclose(samples, decoded(data)[: len(samples)], atol=1e-6)
    assert "the recording r is cut short" in caplog.text


@pytest.mark.parametrize("before", [b"", ID3])
@pytest.mark.parametrize("after", [b"", b"TAG" + bytes(125)])
@pytest.mark.parametrize("order", [1, -1])
def test_an_mp3_without_a_length_is_read_to_its_end(read, caplog, capfd, before, after, order):
    data = coded("MP3", samples=SAMPLES[::order])
    frames = data[data.index(data[:2], 100) :]  # all but the frame that holds the tag
    samples, expected = read(before + frames + after), decoded(data)
    delay = 1105  # of the encoder and the decoder, which only the tag takes out
    assert len(SAMPLES) + delay <= len(samples) < len(SAMPLES) + delay + 1152
    assert np.allclose(samples[delay : delay + len(expected)], expected, atol=1e-6)
    assert not caplog.text and not capfd.readouterr().err


def test_joined_mp3s_and_chained_oggs_are_read_whole(read):
    assert 0 <= len(read((ID3 + coded("MP3")) * 2)) - 2 * len(SAMPLES) < RATE / 5
    parts = [coded("OGG"), coded("OGG", samples=SAMPLES[:5000])]
    assert np.array_equal(read(b"".join(parts)), np.vstack([decoded(part) for part in parts]))


def test_gsm_without_a_header_is_known_by_its_name(read, tmp_path):
    samples = read(coded("RAW", "GSM610"), "call.gsm")
    assert np.array_equal(samples, decoded(coded("AIFF", "GSM610")))


@pytest.mark.parametrize("form", [None, "wav", "flac", "nist"])
def test_the_archives_of_kaldi_and_espnet(read, tmp_path, form):
    options = {"write_function": "soundfile", "write_kwargs": {"format": form}} if form else {}
    sounds = {"a": (RATE, SAMPLES[:90]), "b": (RATE, SAMPLES), "c": (RATE, SAMPLES[:700])}
    kaldiio.save_ark(str(tmp_path / "x.ark"), sounds, scp=str(tmp_path / "x.scp"), **options)
    entries = (tmp_path / "x.scp").read_text().split()[1::2]
    for entry, (_, samples) in zip(entries, sounds.values(), strict=True):
        assert np.array_equal(read(entry), CLEAN[: len(samples)])


def test_several_files_on_a_line_are_channels(read, tmp_path):
    for name, samples in {"near": SAMPLES, "far": -SAMPLES, "short": SAMPLES[:9]}.items():
        (tmp_path / name).write_bytes(coded(samples=samples))
    assert np.array_equal(read("near far"), np.hstack([CLEAN, -CLEAN]))
    with pytest.raises(InputError, match=r"several files .* differ in length"):
        read("near short")
    with pytest.raises(InputError, match="names gone, which does not exist"):
        read("near gone")


def test_a_flac_is_decoded_for_its_length_only_if_its_end_is_missing(tmp_path):
    def shape(data):
        return recording_shape(Recording(tmp_path / "table", "r", "", content=data))

    assert shape(patched(coded("FLAC"), b"fLaC", 9000, bytes(99))) == (len(SAMPLES), 1, RATE)
    with pytest.raises(InputError, match="cut short"):
        shape(coded("FLAC")[:30_000])


REFUSED = {
    "cut short or damaged": coded("FLAC")[:30_000],
    "is an empty file": b"",
    "sph2pipe": patched(coded("NIST"), b"sample_coding", 14, b"-s26 pcm,embedded-shorten-v2.00\n"),
    "M4A": b"\0\0\0\x18ftypM4A " + bytes(99),
    "not readable audio": SAMPLES.tobytes(),
    "wrote nothing": "true |",
    "End a command with": "sox a.sph -t wav -",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_explained(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message], "sound.raw")
