"""Berth monitoring and berthing-impact measurement."""

__version__ = "0.1.0"
