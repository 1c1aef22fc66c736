"""Kaldi and ESPnet data dirs."""
