"""What two sets can share. Nothing here is slow to import."""

from typing import Literal

Kind = Literal["utterance", "speaker", "recording", "text", "near-text", "audio"]
Disjoint = Literal["speaker", "recording", "text", "audio", "none"]

_NOUNS = {"text": "transcript", "near-text": "nearly equal transcript", "audio": "audio clip"}


def counted(number: int, kind: str) -> str:
    """`3 transcripts`."""
    return f"{number:,} {_NOUNS.get(kind, kind)}{'' if number == 1 else 's'}"
