"""The watch on a moored ship's lines, her movement along the berth, and the weather."""
