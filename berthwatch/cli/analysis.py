"""Measuring berthings in recordings."""

import typer

commands = typer.Typer()
