"""One file for each make of device. Each lists its `FORMATS`, and is discovered automatically."""
