"""What an integrand was made from, as keys that can be stored and compared."""

from collections.abc import Iterator, Mapping

import attrs

# From an input's label to its keys with their values.
Keys = Mapping[str, Mapping[str, str]]

# Among ``table_keys``: a value that text cannot hold, a path that the integrand's own keys speak
# for, and the key under which a file has its name.
UNTOLD, VOUCHED, FILE_NAME = "an object", "an input", ""
# A message names so many differences, and quotes so much of each text.
_NAMED, _QUOTED = 3, 80


@attrs.frozen
class Inputs:
    """``input_keys`` and ``job_keys`` are the integrand's own, with those of its parts.

    ``table_keys`` are what mintframe makes of the table that named it: the options, and the files.
    """

    input_keys: Keys = attrs.field(factory=dict)
    job_keys: Keys = attrs.field(factory=dict)
    table_keys: Keys = attrs.field(factory=dict)

    def since(self, earlier: "Inputs", *, jobs: bool) -> str | None:
        """What has changed, in words. ``job_keys`` count only between ``jobs``.

        An integrand that had no keys of its own at the time may have gained them in a release.
        """
        changes = list(_table_changes(earlier.table_keys, self.table_keys))
        if earlier.input_keys:
            changes[:0] = _own_changes(earlier.input_keys, self.input_keys)
        if jobs and (earlier.input_keys or earlier.job_keys):
            changes += _own_changes(earlier.job_keys, self.job_keys)
        more = [f"and {len(changes) - _NAMED:,} more"] if len(changes) > _NAMED else []
        return "; ".join([*changes[:_NAMED], *more]) or None

    def stated(self) -> dict[str, Keys]:
        """For a file's summary, which has those that there are."""
        return {name: keys for name, keys in attrs.asdict(self).items() if keys}


def start_of(text: str, length: int = _QUOTED) -> str:
    """As much of a text as a message may quote."""
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _own_changes(before: Keys, now: Keys) -> Iterator[str]:
    for label in {**before, **now}:
        yield from _changes(label, before.get(label, {}), now.get(label, {}))


def _table_changes(before: Keys, now: Keys) -> Iterator[str]:
    """Either side may have been given an object in Python, and so know less than the other."""
    for label in (label for label in before if label in now):
        old, new = dict(before[label]), dict(now[label])
        old.pop(FILE_NAME, None)
        name = new.pop(FILE_NAME, label)
        for ours, theirs in ((old, new), (new, old)):
            for key in [key for key, value in ours.items() if value in (UNTOLD, VOUCHED)]:
                matches = [k for k in theirs if k == key or k.startswith(f"{key}.")]
                if matches or ours[key] == VOUCHED:
                    del ours[key]
                for match in matches:
                    del theirs[match]
        yield from _changes(name, old, new)


def _changes(label: str, before: Mapping[str, str], now: Mapping[str, str]) -> Iterator[str]:
    for key in {**before, **now}:
        if before.get(key) != now.get(key):
            old, new = (start_of(keys.get(key, "not set")) for keys in (before, now))
            yield f"in {label}, {start_of(key)} was {old} and is now {new}"
