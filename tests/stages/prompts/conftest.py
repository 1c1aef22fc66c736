import pytest

from speechsift.formats.grammar import read_grammar
from speechsift.stages.prompts.method.language import make_language


@pytest.fixture(scope="session")
def paper(shared_data):
    """The languages of the three test grammars of Brown et al."""
    folder = shared_data / "grammars" / "brown1991"
    return {
        name: make_language(read_grammar(folder / f"{name}.txt").acceptor)
        for name in ("G1", "G2", "G3")
    }
