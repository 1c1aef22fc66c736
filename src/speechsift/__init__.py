"""Stages that decide what a speech system is trained on.

The public API is the names in ``__all__``, and ``speechsift.neural.dataset.FrameDataset``, which
needs torch. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from speechsift.errors import InputError, SpeechsiftError, UsageError

if TYPE_CHECKING:
    from speechsift.cli.adapt_lm import adapt_lm
    from speechsift.cli.balance_frames import balance_frames
    from speechsift.cli.design_prompts import design_prompts
    from speechsift.cli.map_triphones import map_triphones
    from speechsift.cli.reorder_lexicon import reorder_lexicon
    from speechsift.cli.select_utts import select_utts
    from speechsift.formats.summary import Summary

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "SpeechsiftError",
    "Summary",
    "UsageError",
    "adapt_lm",
    "balance_frames",
    "design_prompts",
    "map_triphones",
    "reorder_lexicon",
    "select_utts",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `speechsift --help` does not wait for numba.
    if name not in __all__:
        raise AttributeError(f"module 'speechsift' has no attribute {name!r}")
    module = "formats.summary" if name == "Summary" else f"cli.{name}"
    return getattr(import_module(f"speechsift.{module}"), name)
