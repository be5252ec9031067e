"""Any string as XML that also suits the readers that go line by line."""

import html
import re

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Readers that go line by line take these for the end of the header, wherever they stand.
_STRUCTURE = re.compile(r"<(?=/?(init|event|header|LesHouchesEvents|layout|weight))")


def text(value: str) -> str:
    """XML text. Characters that XML cannot hold are spelt out, as TOML spells them."""
    return html.escape(_spelt_out(value), quote=False)


def verbatim(value: str) -> str:
    """Another program's card. Its readers know no entities, so its lines stay as they are."""
    value = _spelt_out(value.replace("\r\n", "\n")).strip("\n")
    if not re.search("[<>&]", value):
        return value
    value = _STRUCTURE.sub("< ", value).replace("]]>", "]]]]><![CDATA[>")
    return f"<![CDATA[\n{value}\n]]>"


def _spelt_out(value: str) -> str:
    return _FORBIDDEN.sub(lambda found: f"\\u{ord(found[0]):04x}", value)


def one_line(value: str) -> str:
    """XML text without quotes or line breaks."""
    return re.sub(r"[\"'\t\n]", lambda found: f"&#{ord(found[0])};", text(value))


def attributes(**values: object) -> str:
    """Each starts with a space. Those that are None are left out."""
    given = {key: value for key, value in values.items() if value is not None}
    return "".join(f' {key}="{one_line(str(value))}"' for key, value in given.items())
