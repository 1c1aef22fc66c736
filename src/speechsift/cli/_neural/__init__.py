"""The parts that the commands of the MLP and the KL-HMM share."""
