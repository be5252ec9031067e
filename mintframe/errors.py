"""The errors and the warning that mintframe issues."""

# A message may quote a value or a name from an input, and those can be of any length.
_LONGEST_WORD, _LONGEST_LINE = 400, 4000


class MintError(Exception):
    """Base class of every error that mintframe raises."""

    def __str__(self) -> str:
        return "\n".join(map(_shortened, super().__str__().split("\n")))


class ArgumentError(MintError, ValueError):
    """An argument, an option, a card or an input file is wrong."""


class MintWarning(UserWarning):
    """A result should not be taken at face value. The message starts with the warning's name."""


def _shortened(line: str) -> str:
    """Its end is kept too, which says what is wrong or what to do."""
    words = (_ends(word, _LONGEST_WORD) for word in _ends(line, _LONGEST_LINE).split(" "))
    return " ".join(words)


def _ends(text: str, longest: int) -> str:
    kept = longest // 5
    return text if len(text) <= longest else f"{text[:kept]}...{text[-kept:]}"
