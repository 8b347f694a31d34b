"""The collector, and commissioning its instruments."""

import typer

commands = typer.Typer()
