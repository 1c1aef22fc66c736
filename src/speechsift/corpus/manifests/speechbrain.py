"""SpeechBrain's manifests: CSV with a column `ID`, or a JSON object whose keys are the ids."""

from __future__ import annotations

from functools import cached_property

from speechsift.corpus.manifests.files import FileFinder
from speechsift.corpus.manifests.table import TableManifest


class SpeechBrainManifest(TableManifest):
    form = "speechbrain"
    duration_names = ("length",)

    @cached_property
    def finder(self) -> FileFinder:
        return FileFinder(self.path)  # SpeechBrain starts at the working dir
