"""The error and the warning that nexica raises about a user's data."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the way out."""


class DataWarning(UserWarning):
    """The data can be used, but the result deserves less trust."""
