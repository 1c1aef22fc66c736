"""The hybrid MLP and the KL-HMM."""
