"""The import rules of docs/code-map.md."""

import ast
import graphlib
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import mintframe as mf

ROOT = Path(__file__).parents[2]
# A layer imports from itself and from those before it.
LAYERS = [
    "errors",
    "protocols",
    "engine",
    "support",
    "registry",
    "parallel",
    "forms",
    "prelude",
    "storage",
    "api",
    "classic",
    "pipeline",
    "testing",
    "cli",
    "__main__",
]
BARE = ("errors", "protocols", "engine")
NO_INPUT_OR_OUTPUT = {"io", "os", "pathlib", "pickle", "shutil", "subprocess", "sys", "tempfile"}


def imports(source):
    """Every dotted name that the source imports, anywhere in it."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names)


def core_breaches(layer, source):
    for name in imports(source):
        top, _, rest = name.partition(".")
        if top == "mintframe":
            allowed = not rest or rest.partition(".")[0] in LAYERS[: LAYERS.index(layer) + 1]
            allowed = allowed or rest == "__version__"
        elif layer in BARE:
            allowed = top in {"numpy", "attrs", *sys.stdlib_module_names} - NO_INPUT_OR_OUTPUT
        else:
            allowed = bool(top) and not top.startswith("mintframe_")
        if not allowed:
            yield name


def plugin_breaches(package, source):
    names = list(imports(source))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("mf", "mintframe"):
            names.append(f"mintframe.{node.attr}")
    for name in names:
        top, _, rest = name.partition(".")
        ours = top.startswith("mintframe") and top != package
        if ours and rest and rest not in ("__version__", *importlib.import_module(top).__all__):
            yield name


def test_the_core_imports_downwards_and_no_plugin():
    files = [path for path in (ROOT / "mintframe").rglob("*.py") if path.parent.name != "mintframe"]
    files += [ROOT / "mintframe" / "errors.py"]
    assert len(files) > 50
    for path in files:
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        assert not list(core_breaches(layer, path.read_text("utf-8"))), path


def import_graph(sources):
    """For each module, those of the others that it imports, for types and inside functions too."""
    return {
        module: {name if name in sources else name.rpartition(".")[0] for name in imports(source)}
        & set(sources)
        for module, source in sources.items()
    }


def core_sources():
    """Without the package's front, which loads its names only when they are asked for."""
    paths = set((ROOT / "mintframe").rglob("*.py")) - {ROOT / "mintframe" / "__init__.py"}
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    return {
        name.removesuffix(".__init__"): path.read_text("utf-8")
        for name, path in zip(names, paths, strict=True)
    }


def test_no_import_is_circular():
    sources = core_sources()
    graphlib.TopologicalSorter(import_graph(sources)).prepare()
    sources["mintframe.engine.method"] += (
        "\nif TYPE_CHECKING:\n    from mintframe.engine.training import Part"
    )
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(sources)).prepare()


def test_the_parts_of_the_engine_get_values_and_not_all_the_settings():
    graph, settings = import_graph(core_sources()), "mintframe.engine.settings"
    users = {
        name for name in graph if name.startswith("mintframe.engine") and settings in graph[name]
    }
    assert users == {
        f"mintframe.engine.{name}" for name in ("training", "adapt.rounds", "adapt.setup")
    }


def test_only_adaptation_reads_its_levels():
    """So that no warning, envelope or choice of folds moves when they are tuned."""
    graph, levels = import_graph(core_sources()), "mintframe.engine.adapt.levels"
    users = {name for name in graph if levels in graph[name]}
    assert users
    assert all(name.startswith("mintframe.engine.adapt.") for name in users), users


def test_plugins_use_only_public_names():
    packages = [*ROOT.glob("plugins/*/mintframe_*"), *ROOT.glob("plugins/*/src/mintframe_*")]
    assert len(packages) > 10
    for package in packages:
        for path in package.rglob("*.py"):
            assert not list(plugin_breaches(package.name, path.read_text("utf-8"))), path


@pytest.mark.parametrize(
    ("check", "owner", "source"),
    [
        (core_breaches, "engine", "import scipy"),
        (core_breaches, "engine", "from pathlib import Path"),
        (core_breaches, "engine", "def f():\n    from mintframe.api.sampler import load"),
        (core_breaches, "cli", "import mintframe_lhe"),
        (plugin_breaches, "mintframe_lhe", "from mintframe.engine.space.grid import Grid"),
        (plugin_breaches, "mintframe_lhe", "import mintframe as mf\nmf.engine"),
        (plugin_breaches, "mintframe_lhe", "from mintframe_physics.process import Process"),
    ],
)
def test_a_breach_is_found(check, owner, source):
    assert list(check(owner, source))


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_discovers_nothing_and_discovery_imports_no_heavy_library():
    assert not {"pluggy", "mintframe_sobol"} & loaded_by("import mintframe")
    found = loaded_by("from mintframe.registry.catalog import catalog; catalog()")
    assert "mintframe_physics" in found
    assert not found & {"scipy", "matplotlib", "pyarrow", "numba", "dask", "hist", "loky"}


def test_every_public_name_resolves():
    assert all(getattr(mf, name) is not None for name in mf.__all__)
    assert not hasattr(mf, "Grid")
