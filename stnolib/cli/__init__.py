"""The `stno` command."""

from stnolib.cli.app import main

__all__ = ["main"]
