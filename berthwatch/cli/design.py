"""Design checks."""

import typer

commands = typer.Typer()
