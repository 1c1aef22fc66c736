"""What every layer may use: divergences, HMM types, compiled code, progress and charts."""
