"""The command line. No command imports a numerical library until it runs."""

from .commands import app, main

__all__ = ["app", "main"]
