"""What an input file means, as keys that stay the same when only its comments or layout change."""

import ast
import contextlib
import hashlib
import json
import numbers
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mintframe.protocols.inputs import UNTOLD
from mintframe.support.code_meaning import needed_code
from mintframe.support.inputs import read_input
from mintframe.support.limits import MAX_INPUT_BYTES

# More keys or longer values are stored as a digest, since every event file carries them.
_MOST_KEYS, _LONGEST = 200, 200
# With a space after it, since "#define" is none. Within quotes it may be text.
_COMMENT = re.compile(rb"""^([^"'#]*?)(?:^|\s)#+(?:\s.*)?$""")


def file_keys(path: Path, names: Collection[str] = ()) -> dict[str, str]:
    """Of a Python file, only what the objects ``names`` need counts, if any are given."""
    if path.stat().st_size > MAX_INPUT_BYTES:
        with open(path, "rb") as stream:
            return {"the content": _short(hashlib.file_digest(stream, "sha256").hexdigest())}
    data, keys = read_input(path), None
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        keys = _parsed(data, path.suffix.lower(), names)
    if keys is not None and len(keys) <= _MOST_KEYS:
        return keys
    content = _without_comments(data) if keys is None else repr(sorted(keys.items())).encode()
    return {"the content": _digest(content)}


def value_keys(name: str, value: Any) -> Iterator[tuple[str, str]]:
    """Each value within ``value`` as text, under its dotted key. 1 and 1.0 are the same."""
    for key, leaf in leaves(name, value):
        text = _text(leaf)
        yield key, text if len(text) <= _LONGEST else _digest(text.encode(errors="replace"))


def leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What tables and lists hold. A list of numbers stays whole."""
    if isinstance(value, list | tuple) and not _are_numbers(value):
        value = dict(enumerate(value))
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from leaves(f"{name}.{key}" if name else str(key), item)
    elif value is not None:
        yield name, value


def _are_numbers(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_are_numbers, value))
    return isinstance(value, numbers.Real)


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, int) else repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(_text, value))}]"
    return repr(value) if isinstance(value, str) or type(value) is dict else UNTOLD


def _parsed(data: bytes, suffix: str, names: Collection[str]) -> dict[str, str] | None:
    if suffix == ".py":
        code = needed_code(ast.parse(data), names)
        return {name: _digest(text.encode()) for name, text in code.items()}
    if suffix in (".toml", ".json"):
        loads = tomllib.loads if suffix == ".toml" else json.loads
        keys = value_keys("", loads(data.decode("utf-8-sig")))
        return {key or "the content": value for key, value in keys}
    return None


def _without_comments(data: bytes) -> bytes:
    if b"\0" in data:
        return data
    try:
        data.decode()
    except UnicodeDecodeError:
        return data
    lines = (_COMMENT.sub(rb"\1", line) if b"#" in line else line for line in data.splitlines())
    return b"\n".join(filter(None, map(bytes.rstrip, lines)))


def _digest(data: bytes) -> str:
    return _short(hashlib.sha256(data).hexdigest())


def _short(digest: str) -> str:
    return f"sha256:{digest[:12]}"
