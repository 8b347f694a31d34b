"""Stage 4: withhold the figures that the readings do not support, and say why."""
