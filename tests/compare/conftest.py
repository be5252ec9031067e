import json

import pytest

from mintframe_compare._command import main


@pytest.fixture
def run(tmp_path, capsys):
    """The command on two files, given as paths or contents: its status, output and errors."""

    def run(a, b, *options):
        paths = []
        for name, file in (("a.lhe", a), ("b.lhe", b)):
            if isinstance(file, str | bytes):
                (tmp_path / name).write_bytes(file.encode() if isinstance(file, str) else file)
                file = tmp_path / name
            paths.append(str(file))
        return main([*paths, *map(str, options)]), *capsys.readouterr()

    return run


@pytest.fixture
def report(run):
    """The JSON, with the quantities by name and the names of those that differ."""

    def report(a, b, *options):
        status, printed, errors = run(a, b, "--json", *options)
        assert not errors
        found = json.loads(printed, parse_constant=pytest.fail)
        found["quantities"] = {row["name"]: row for row in found["quantities"]}
        found["differ"] = {name for name, row in found["quantities"].items() if row["differs"]}
        assert status == bool(found["differ"]) == (not found["agree"])
        return found

    return report
