"""The error of a model that cannot be posed or solved."""


class ModelError(ValueError):
    """A bad argument or an impossible request. The message names the cause and what would cure it."""
