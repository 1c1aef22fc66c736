"""Stages that decide what a speech system is trained on.

The public API is the names in ``__all__``, and ``speechsift.neural.dataset.FrameDataset``, which
needs torch. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from speechsift import _released
from speechsift.errors import InputError, SpeechsiftError, UsageError

if TYPE_CHECKING:
    from speechsift.corpus.base import Corpus, Utterance
    from speechsift.evaluation.commands.evaluate import evaluate
    from speechsift.formats.summary import Summary
    from speechsift.stages.adaptation.api import AdaptedModel, adapt_model
    from speechsift.stages.adaptation.commands.adapt_lm import adapt_lm
    from speechsift.stages.cleaning.commands.check_transcripts import check_transcripts
    from speechsift.stages.frames.api import ChosenFrames, choose_frames
    from speechsift.stages.frames.commands.balance_frames import balance_frames
    from speechsift.stages.lexicon.api import order_pronunciations
    from speechsift.stages.lexicon.commands.reorder_lexicon import reorder_lexicon
    from speechsift.stages.prompts.api import RecordingScript, design_script
    from speechsift.stages.prompts.commands.design_prompts import design_prompts
    from speechsift.stages.selection.api import Selection, select
    from speechsift.stages.selection.commands.select_utts import select_utts
    from speechsift.stages.splitting.commands.check_overlap import check_overlap
    from speechsift.stages.splitting.commands.split_data import split_data
    from speechsift.stages.triphones.api import TiedStates, tie_states
    from speechsift.stages.triphones.commands.map_triphones import map_triphones

__version__ = "0.2.0"

__all__ = [
    "AdaptedModel",
    "ChosenFrames",
    "Corpus",
    "InputError",
    "RecordingScript",
    "Selection",
    "SpeechsiftError",
    "Summary",
    "TiedStates",
    "UsageError",
    "Utterance",
    "adapt_lm",
    "adapt_model",
    "balance_frames",
    "check_overlap",
    "check_transcripts",
    "choose_frames",
    "design_prompts",
    "design_script",
    "evaluate",
    "map_triphones",
    "order_pronunciations",
    "reorder_lexicon",
    "select",
    "select_utts",
    "split_data",
    "tie_states",
]


# A public name that is not here is a command.
_HOMES = {
    "AdaptedModel": "stages.adaptation.api",
    "ChosenFrames": "stages.frames.api",
    "Corpus": "corpus.base",
    "RecordingScript": "stages.prompts.api",
    "Selection": "stages.selection.api",
    "Summary": "formats.summary",
    "TiedStates": "stages.triphones.api",
    "Utterance": "corpus.base",
    "order_pronunciations": "stages.lexicon.api",
    "adapt_model": "stages.adaptation.api",
    "choose_frames": "stages.frames.api",
    "design_script": "stages.prompts.api",
    "select": "stages.selection.api",
    "tie_states": "stages.triphones.api",
}

_released.install()


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `speechsift --help` does not wait for numba.
    if name not in __all__:
        raise AttributeError(f"module 'speechsift' has no attribute {name!r}")
    if name in _HOMES:
        return getattr(import_module(f"speechsift.{_HOMES[name]}"), name)
    return import_module("speechsift.runtime.registry").command_files()[name].load()
