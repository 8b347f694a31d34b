"""The shared vocabulary, and reading its files."""
