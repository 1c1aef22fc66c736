"""The hybrid MLP and the KL-HMM. Only the modules that say so need the extra `neural`."""
