"""Small dirs to test with, and Kaldi's scripts to check them."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.formats.tables import write_table

DICT_DIR = {
    "silence_phones.txt": "SIL\nSPN\n",
    "optional_silence.txt": "SIL\n",
    "nonsilence_phones.txt": "a0 a1\nb\nc\nx\n",
    "extra_questions.txt": "SIL SPN\na0\na1\n",
    "lexicon.txt": "<unk> SPN\nab a1 b\nbach b a0 c\nbach b a0 x\nabc a1 b c\nab2 a1 b\né c\n",
}
SILPROB_FILES = {
    "lexiconp.txt": (
        "<unk> 1 SPN\nab 1.0 a1 b\nbach 1.0 b a0 c\nbach 0.25 b a0 x\n"
        "abc 1.0 a1 b c\nab2 1.0 a1 b\né 1.0 c\n"
    ),
    "lexiconp_silprob.txt": (
        "<unk> 1 0.5 1 1 SPN\nab 1.0 0.2 1.1 0.9 a1 b\nbach 1.0 0.3 1.2 0.8 b a0 c\n"
        "bach 0.25 0.4 1.3 0.7 b a0 x\nabc 1.0 0.1 2 1 a1 b c\nab2 1.0 0.6 1 3 a1 b\n"
        "é 1.0 0.5 1 1 c\n"
    ),
    "silprob.txt": "<s> 0.9\n</s>_s 2.5\n</s>_n 0.1\noverall 0.2\n",
}


def write_folder(folder, files):
    """Write a folder from {name: content}; a content of None leaves the file out."""
    folder.mkdir()
    for name, content in files.items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def write_spoken_dir(folder, size, segments=False):
    """A data dir of one-second noises by three speakers, transcribed in `DICT_DIR` words."""
    draw = np.random.default_rng(size)
    utt2spk = {f"s{n % 3}-{n:02}": f"s{n % 3}" for n in range(size)}
    write_speakers(folder, utt2spk)
    words = ["ab", "bach", "abc", "é"]
    write_table(folder / "text", {utt: " ".join(draw.choice(words, 4)) for utt in utt2spk})
    write_table(folder / "spk2gender", dict.fromkeys(utt2spk.values(), "f"))
    seconds = dict.fromkeys(utt2spk, 1)
    if segments:
        seconds = dict.fromkeys(utt2spk.values(), size)
        times = {utt: f"{spk} {n} {n + 1}" for n, (utt, spk) in enumerate(utt2spk.items())}
        write_table(folder / "segments", times)
    audio = folder.with_name(f"{folder.name}_audio")
    audio.mkdir()
    for name, length in seconds.items():
        soundfile.write(audio / f"{name}.wav", draw.uniform(-0.1, 0.1, 16000 * length), 16000)
    write_table(folder / "wav.scp", {name: audio / f"{name}.wav" for name in seconds})
    return folder


def kaldi_script(kaldi_scripts, script, *arguments):
    """Run one of Kaldi's utils/ scripts from a recipe folder."""
    with tempfile.TemporaryDirectory() as recipe:
        path = os.pathsep.join([recipe, os.environ["PATH"]])
        # Newer systems list this locale as C.utf8; Kaldi then misses it and refuses all accents.
        Path(recipe, "locale").write_text("#!/bin/sh\necho C.UTF-8\n")
        Path(recipe, "locale").chmod(0o755)
        Path(recipe, "utils").symlink_to(kaldi_scripts / "utils")
        Path(recipe, "path.sh").write_text("export LC_ALL=C\n")
        return subprocess.run(
            [f"utils/{script}", *map(str, arguments)],
            cwd=recipe,
            env=os.environ | {"PATH": path, "LC_ALL": "C"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            check=False,
        )


def kaldi_verdict(kaldi_scripts, folder, is_dict_dir):
    """Whether Kaldi's validator accepts the folder, and what it says."""
    if is_dict_dir:
        result = kaldi_script(kaldi_scripts, "validate_dict_dir.pl", folder)
    else:
        tables = {"--no-feats": "feats.scp", "--no-text": "text", "--no-wav": "wav.scp"}
        flags = [flag for flag, name in tables.items() if not (folder / name).exists()]
        result = kaldi_script(kaldi_scripts, "validate_data_dir.sh", *flags, folder)
    # The script exits with 0 after it has refused the columns of utt2spk.
    return result.returncode == 0 and "wrong format" not in result.stdout, result.stdout
