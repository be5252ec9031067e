"""Any string as XML that also suits the readers that go line by line."""

import html
import re

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def text(value: str) -> str:
    """XML text. Characters that XML cannot hold are spelt out, as TOML spells them."""
    return html.escape(_FORBIDDEN.sub(lambda found: f"\\u{ord(found[0]):04x}", value), quote=False)


def one_line(value: str) -> str:
    """XML text without quotes or line breaks."""
    return re.sub(r"[\"'\t\n]", lambda found: f"&#{ord(found[0])};", text(value))


def attributes(**values: object) -> str:
    """Each starts with a space. Those that are None are left out."""
    given = {key: value for key, value in values.items() if value is not None}
    return "".join(f' {key}="{one_line(str(value))}"' for key, value in given.items())
