"""The exceptions that whichw raises on purpose."""


class InputError(ValueError):
    """A mistake in the data, the formula or the recipe. The message names cause and cure."""


class Cancelled(Exception):
    """Raised when a progress callback returns ``False``."""
