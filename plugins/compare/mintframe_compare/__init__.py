"""``mintframe-compare``: whether two Les Houches files, of any generators, describe the same."""

__all__: list[str] = []
