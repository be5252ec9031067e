"""The errors and the warning that mintframe issues."""


class MintError(Exception):
    """Base class of every error that mintframe raises."""


class ArgumentError(MintError, ValueError):
    """An argument, an option, a card or an input file is wrong."""


class MintWarning(UserWarning):
    """A result should not be taken at face value. The message starts with the warning's name."""
