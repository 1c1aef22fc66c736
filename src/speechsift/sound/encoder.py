"""The hidden states of a pretrained speech model from Hugging Face, in place of cepstra."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from speechsift.core.extras import require
from speechsift.corpus.audio import INT16_SCALE
from speechsift.errors import InputError

_WINDOW_SECONDS = 20  # attention costs the square of this
_SHORTEST_SECONDS = 0.05


class Encoder:
    """The first `layers` of a model such as wav2vec 2.0, HuBERT, WavLM or Whisper.

    By default a third of them: the early layers know the voice and the channel, which later ones
    learn to ignore.
    """

    def __init__(self, name: str, layers: int | None) -> None:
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
            config.num_hidden_layers = min(layers or max(depth // 3, 1), depth)
            model = library.AutoModel.from_pretrained(name, config=config, **local_code)
        except (OSError, ValueError, AttributeError, KeyError) as error:
            reason = str(error).partition("\n")[0]
            remedy = "Give the name or folder of a model such as openai/whisper-tiny"
            raise InputError(f"is no speech encoder that loads ({reason})", remedy, name) from None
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
            states = [self._model(**self._inputs(window)).last_hidden_state for window in windows]
        return np.concatenate([state[0].numpy() for state in states])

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
def load_encoder(name: str, layers: int | None) -> Encoder:
    return Encoder(name, layers)
