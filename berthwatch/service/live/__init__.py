"""The parts of the tracker worker."""
