"""Stage 1: find where a ship came near the fenders, and cut out each sensor's usable readings there."""
