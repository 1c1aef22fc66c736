"""A pretrained speech model from Hugging Face: its hidden states, or its CTC outputs."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.extras import require
from speechsift.core.resampling import resampled
from speechsift.corpus.audio import INT16_SCALE, Clip, read_clips
from speechsift.errors import InputError
from speechsift.recognizer.engine.mfcc import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE

_WINDOW_SECONDS = 20  # attention costs the square of this
_SHORTEST_SECONDS = 0.05
_AN_ENCODER, _A_CTC_MODEL = "openai/whisper-tiny", "facebook/wav2vec2-base-960h"


class Encoder:
    """The first `layers` of a model such as wav2vec 2.0, HuBERT, WavLM or Whisper.

    By default 1 / `divisor` of them. The first third know the voice and the channel, which later
    ones learn to ignore. With `ctc`, the whole model gives its logits.
    """

    def __init__(self, name: str, layers: int | None, divisor: int = 3, ctc: bool = False) -> None:
        self._torch, library = require("torch", "encoder"), require("transformers", "encoder")
        self._torch.set_num_threads(1)
        library.logging.set_verbosity_error()  # it would list the layers that are left out
        library.logging.disable_progress_bar()
        try:
            local_code = {"trust_remote_code": False}
            config = library.AutoConfig.from_pretrained(name, **local_code)
            self._extractor = library.AutoFeatureExtractor.from_pretrained(name, **local_code)
            self.sample_rate: int = self._extractor.sampling_rate
            depth = config.num_hidden_layers
            self.layers: int = depth if ctc else min(layers or max(depth // divisor, 1), depth)
            config.num_hidden_layers = self.layers
            model, loaded = (library.AutoModelForCTC if ctc else library.AutoModel).from_pretrained(
                name, config=config, output_loading_info=True, **local_code
            )
        except (OSError, ValueError, AttributeError, KeyError) as error:
            reason = str(error).partition("\n")[0]
            kind, example = ("CTC model", _A_CTC_MODEL) if ctc else ("speech encoder", _AN_ENCODER)
            remedy = f"Give the name or folder of a model such as {example}"
            raise InputError(f"is no {kind} that loads ({reason})", remedy, name) from None
        # The library would give a model without an output layer a random one.
        if ctc and not all(k.startswith(model.base_model_prefix) for k in loaded["missing_keys"]):
            raise InputError("has no CTC output layer", "Give it to train-clusters", name)
        self._output = "logits" if ctc else "last_hidden_state"
        if layers and layers > depth:
            raise InputError(f"has only {depth} layers", "Lower --encoder-layers", name)
        self._model = (model.get_encoder() if config.is_encoder_decoder else model).float().eval()
        is_whisper = config.model_type == "whisper"
        self._positions = self._model.embed_positions.weight if is_whisper else None

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Frames × dim, for samples at `sample_rate` in the 16-bit range."""
        lacking = max(round(_SHORTEST_SECONDS * self.sample_rate) - len(samples), 0)
        samples = np.pad(samples / INT16_SCALE, (0, lacking))
        windows = np.array_split(samples, 1 + len(samples) // (_WINDOW_SECONDS * self.sample_rate))
        with self._torch.inference_mode():
            states = [self._model(**self._inputs(window))[self._output] for window in windows]
        return np.concatenate([state[0].numpy() for state in states])

    @cached_property
    def shift(self) -> float:
        """Seconds between frames, which no one field of the configs gives."""
        short, long = (len(self(np.zeros(n * self.sample_rate, np.float32))) for n in (1, 3))
        return round(2 / (long - short), 4)

    def _inputs(self, samples: np.ndarray) -> Any:
        options = {"sampling_rate": self.sample_rate, "return_tensors": "pt"}
        if self._positions is None:
            return self._extractor(samples, **options)
        # Whisper pads all to 30 s. With its positions cut, an utterance costs only its length.
        features = self._extractor(samples, padding="longest", **options).input_features
        count = features.shape[-1] // 2
        self._model.config.max_source_positions = count
        cut = self._torch.nn.Embedding.from_pretrained(self._positions[:count])
        self._model.embed_positions = cut
        return {"input_features": features[..., : 2 * count]}


@cache
def load_encoder(name: str, layers: int | None, *, divisor: int = 3, ctc: bool = False) -> Encoder:
    return Encoder(name, layers, divisor, ctc)


def located(name: str) -> str:
    """A name by which jobs and later runs find the model, from any working directory."""
    return os.path.abspath(name) if os.path.isdir(name) else name


def model_files(name: str) -> list[Path]:
    """The files of a model that is a folder, for a stage to depend on."""
    return sorted(filter(Path.is_file, Path(name).iterdir())) if os.path.isdir(name) else []


def encode_clips(encoder: Encoder, clips: list[Clip]) -> Iterator[np.ndarray]:
    for clip, (samples, rate) in zip(clips, read_clips(clips), strict=True):
        if not MIN_SAMPLE_RATE <= rate <= MAX_SAMPLE_RATE:
            raise clip.recording.error(f"is at {rate} Hz", "Convert it, or mend its header")
        frames = encoder(resampled(samples, rate, encoder.sample_rate))
        if not np.isfinite(frames).all():
            raise clip.recording.error("has samples that are not finite", "Mend or remove it")
        yield frames
