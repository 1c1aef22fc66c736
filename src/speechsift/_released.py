"""Keeps alive the module names that released recipes and console scripts import."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "speechsift.formats.data_dir": [
        "speechsift.corpus.kaldi.data_dir",
        "speechsift.corpus.kaldi.speakers",
    ],
    "speechsift.formats.data_subset": ["speechsift.corpus.kaldi.subset"],
    "speechsift.normalize": ["speechsift.text.normalize"],
    "speechsift.progress": ["speechsift.core.progress"],
    "speechsift.runtime.main": ["speechsift.cli.main"],
    "speechsift.runtime.shell": ["speechsift.cli.shell"],
}


class _Forwarder:
    """An import hook that gives an old name a module with the content of its successors."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name in _MOVED[module.__name__]:
            content = vars(import_module(name))
            vars(module).update({k: v for k, v in content.items() if not k.startswith("__")})


def install() -> None:
    # First in line, since an upgrade in place can leave an old module's file behind.
    sys.meta_path.insert(0, _Forwarder())  # type: ignore[arg-type]
