import os
import subprocess

import pytest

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


@pytest.fixture
def folder_of(tmp_path):
    """Write a folder from {name: content}; a content of None leaves the file out."""

    def write(files, name="in"):
        (tmp_path / name).mkdir()
        for file, content in files.items():
            if content is not None:
                data = content if isinstance(content, bytes) else content.encode()
                (tmp_path / name / file).write_bytes(data)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def kaldi_script(kaldi_root, tmp_path_factory):
    """Run one of Kaldi's utils/ scripts from a recipe folder."""
    recipe = tmp_path_factory.mktemp("recipe")
    (recipe / "utils").symlink_to(kaldi_root / "egs/wsj/s5/utils")
    (recipe / "path.sh").write_text("export LC_ALL=C\n")
    folders = [kaldi_root / name for name in ("src/bin", "src/fstbin", "tools/openfst/bin")]
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])

    def run(script, *arguments):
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

    return run
