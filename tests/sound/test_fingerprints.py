import io

import numpy as np
import pytest
import soundfile

from speechsift.core.resampling import resampled
from speechsift.sound.fingerprints import find_copies, fingerprint

RATE = 16000


def pairs(*sounds):
    prints = [fingerprint(*x) if isinstance(x, tuple) else fingerprint(x, RATE) for x in sounds]
    return [copy[:2] for copy in find_copies(prints)]


def coded(samples, form, subtype):
    soundfile.write(file := io.BytesIO(), samples, RATE, subtype, format=form)
    file.seek(0)
    return soundfile.read(file, dtype="float32")


@pytest.fixture(scope="module")
def speech(shared_data):
    """Three speakers, who say each of their words many times."""
    folders = sorted((shared_data / "an4/wav/an4_clstk").iterdir())[1:4]
    files = [file for folder in folders for file in sorted(folder.iterdir())]
    return sorted((soundfile.read(file, dtype="float32")[0] for file in files), key=len)


@pytest.mark.parametrize(
    "changed",
    [
        lambda x: x * 0.05,
        lambda x: (resampled(x, RATE, 8000), 8000),
        lambda x: (resampled(x, RATE, 44100), 44100),
        lambda x: np.pad(x, (3333, 5000)),
        lambda x: coded(x, "OGG", "OPUS"),
        lambda x: coded(x, "MP3", "MPEG_LAYER_III"),
        lambda x: coded(x, "WAV", "ULAW"),
    ],
)
def test_the_copy_is_found_and_nothing_else(speech, changed):
    assert pairs(*speech, changed(speech[20])) == [(20, len(speech))]


def test_a_part_is_told_from_a_whole(speech):
    whole = np.concatenate(speech[-4:])
    prints = [fingerprint(x, RATE) for x in (whole, speech[-2], whole / 2)]
    shares = {copy[:2]: copy.share for copy in find_copies(prints)}
    assert shares[0, 2] > 0.99 and 0.1 < shares[0, 1] < 0.4


def test_silence_and_other_tones_are_no_copies():
    tones = [np.sin(np.arange(RATE) * 2 * np.pi * hertz / RATE) for hertz in range(250, 2000, 50)]
    assert pairs(np.zeros(RATE), np.zeros(RATE), np.zeros(0), np.full(9, np.nan), *tones) == []
    assert pairs() == []


def test_equal_samples_are_copies_however_short():
    click = np.array([1.0, -2.0, 3.0])
    assert pairs(click, click[::-1], click) == [(0, 2)]


def test_many_copies_are_all_connected():
    noise = np.random.default_rng(0).standard_normal(RATE // 2)
    assert {second for _, second in pairs(*[noise] * 80)} == set(range(1, 80))
