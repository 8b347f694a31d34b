"""The records and definitions that all other packages share. Nothing here reads a file."""
