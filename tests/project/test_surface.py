"""What is released is kept: names, signatures, hooks, components, card keys and flags."""

from project.surface import PINNED, surface

PROMISED = set(PINNED.read_text("utf-8").splitlines())


def test_nothing_that_was_promised_is_gone_or_changed():
    now = set(surface())
    with_new_defaults = {line.partition(" = ")[0] for line in now}  # which break no program
    assert not PROMISED - now - with_new_defaults


def test_nothing_became_public_unnoticed():
    assert not set(surface()) - PROMISED, "if it is meant, run: python tests/project/surface.py"
