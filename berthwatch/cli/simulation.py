"""The demo and the simulator."""

import typer

commands = typer.Typer()
