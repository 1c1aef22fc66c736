import numpy as np
import pytest
import soundfile
from scipy import signal

from speechsift import InputError
from speechsift.formats.tables import read_table
from speechsift.recognizer.commands.add_noise import add_noise


def tone(hertz, rate=8000, amplitude=2000):
    return (amplitude * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)).astype(np.int16)


def data_dir(folder, sounds):
    folder.mkdir()
    for number, samples in enumerate(sounds.values()):
        soundfile.write(folder / f"{number}.wav", samples, 8000)
    (folder / "wav.scp").write_text("".join(f"{u} {n}.wav\n" for n, u in enumerate(sounds)))
    return folder


def sounds_of(folder):
    paths = read_table(folder / "wav.scp")
    return {
        utt: soundfile.read(path, dtype="int16")[0].astype(float) for utt, path in paths.items()
    }


def loudest_hertz(samples, count):
    return sorted(np.argsort(-signal.periodogram(samples)[1])[:count])


@pytest.mark.parametrize("snr", [12, 3])
@pytest.mark.parametrize("amplitude", [2000, 32000])
def test_the_ratio_is_the_one_asked_for_even_near_full_scale(tmp_path, snr, amplitude):
    clean = tone(440, amplitude=amplitude).astype(float)
    add_noise(data_dir(tmp_path / "a", {"u": clean.astype(np.int16)}), tmp_path / "b", snr=snr)
    noisy = sounds_of(tmp_path / "b")["u"]
    speech = clean * (noisy @ clean) / (clean @ clean)
    assert 10 * np.log10(speech.var() / (noisy - speech).var()) == pytest.approx(snr, abs=0.2)


def test_babble_is_made_of_the_talkers_and_a_noise_file_is_resampled(tmp_path):
    data, out = data_dir(tmp_path / "a", {"u": tone(440)}), tmp_path / "out"
    talkers = data_dir(tmp_path / "talkers", {"x": tone(1000), "y": tone(2000, amplitude=50)})
    add_noise(data, out, noise="babble", babble_data=talkers)
    assert loudest_hertz(sounds_of(out)["u"], 3) == [440, 1000, 2000]
    soundfile.write(tmp_path / "hum.flac", tone(100, rate=44100), 44100)
    add_noise(data, out, noise=tmp_path / "hum.flac")
    assert loudest_hertz(sounds_of(out)["u"], 2) == [100, 440]


def test_segments_become_recordings_and_ids_stay_out_of_paths(tmp_path, caplog):
    data = data_dir(tmp_path / "a", {"rec": np.append(tone(440), np.zeros(4000, np.int16))})
    (data / "segments").write_text("../x rec 0 0.25\nquiet rec 1 -1\n")
    (data / "text").write_text("../x hello\nquiet\n")
    (data / "reco2dur").write_text("rec 1.5\n")
    summary = add_noise(data, tmp_path / "out")
    assert {u: len(x) for u, x in sounds_of(tmp_path / "out").items()} == {
        "../x": 2000,
        "quiet": 4000,
    }
    assert summary.files == [
        "spk2utt",
        "text",
        "utt2spk",
        "wav.scp",
        "wav/000001.wav",
        "wav/000002.wav",
    ]
    assert "none is added to quiet" in caplog.text


def test_jobs_do_not_change_the_bytes(tmp_path, contents, monkeypatch):
    monkeypatch.setattr("speechsift.recognizer.commands.add_noise._UTTERANCES_PER_TASK", 1)
    data, results = data_dir(tmp_path / "a", {u: tone(440) for u in "uvw"}), []
    for nj in (1, 2):
        add_noise(data, tmp_path / "out", nj=nj)
        results.append(contents(tmp_path / "out"))
    assert results[0] == results[1]
    assert results[0]["wav/000001.wav"] != results[0]["wav/000002.wav"]


def test_noise_that_cannot_be_used(tmp_path):
    data = data_dir(tmp_path / "a", {"u": tone(440, amplitude=0)})
    with pytest.raises(InputError, match="only silence"):
        add_noise(data, tmp_path / "out", noise="babble")
    with pytest.raises(InputError, match="not readable audio"):
        add_noise(data, tmp_path / "out", noise=data / "wav.scp")
