"""The live tracker, on recordings."""

import typer

commands = typer.Typer()
