"""Mel-frequency cepstra, as `compute-mfcc-feats --use-energy=false` gives them."""

from __future__ import annotations

import kaldi_native_fbank as knf
import numpy as np

NUM_CEPSTRA = 13
FRAME_SHIFT = 0.01
# Below this rate, some of the 23 mel filters would be narrower than one FFT bin.
MIN_SAMPLE_RATE = 4000
MAX_SAMPLE_RATE = 384_000


def mfcc(samples: np.ndarray, rate: int) -> np.ndarray:
    """Frames × 13 for samples in the 16-bit range; no frames if shorter than one window."""
    options = knf.MfccOptions()
    options.use_energy = False
    options.num_ceps = NUM_CEPSTRA
    options.frame_opts.samp_freq = rate
    options.frame_opts.dither = 0  # the library's own noise cannot be seeded
    options.mel_opts.low_freq, options.mel_opts.high_freq = 20, 0
    extractor = knf.OnlineMfcc(options)
    extractor.accept_waveform(rate, samples.data)  # read twice as fast as a list
    extractor.input_finished()
    frames = [extractor.get_frame(index) for index in range(extractor.num_frames_ready)]
    return np.array(frames, np.float32).reshape(-1, NUM_CEPSTRA)


def dithered(samples: np.ndarray, amount: float, seed: int) -> np.ndarray:
    """Add Gaussian noise, which keeps digital silence from giving frames with no variance."""
    noise = np.random.default_rng([seed, len(samples)]).standard_normal(len(samples), np.float32)
    return samples + np.float32(amount) * noise
