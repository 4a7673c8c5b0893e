"""The commands. None imports a numerical library until it runs."""
