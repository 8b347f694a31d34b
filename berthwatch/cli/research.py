"""Queries, exports, statistics and reports."""

import typer

commands = typer.Typer()
