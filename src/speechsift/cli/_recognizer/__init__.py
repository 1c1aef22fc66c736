"""The parts that the recogniser's commands share."""
