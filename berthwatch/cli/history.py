"""A port's past: the hand worksheet, and imports."""

import typer

commands = typer.Typer()
