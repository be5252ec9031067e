"""Which components exist: those of installed plugins and those registered by hand."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import EntryPoint, entry_points

import attrs
import pluggy

from mintframe.errors import ArgumentError
from mintframe.registry.hooks import GROUP, KINDS, Factory, Hooks, hook_name
from mintframe.support.checks import choice, nearest

BY_HAND = "mintframe.register"


@attrs.frozen
class Entry:
    kind: str
    name: str
    factory: Factory
    distribution: str


@attrs.frozen
class Failure:
    plugin: str
    distribution: str
    reason: str


@attrs.define
class Catalog:
    entries: list[Entry] = attrs.field(factory=list)
    failures: list[Failure] = attrs.field(factory=list)

    def find(self, kind: str, name: str) -> Entry:
        """The one component of that name, in any letter case."""
        of_kind = [entry for entry in self.entries if entry.kind == kind]
        found = [entry for entry in of_kind if entry.name.lower() == name.lower()]
        if len(found) > 1:
            owners = " and ".join(entry.distribution for entry in found)
            raise ArgumentError(f"the {kind} {name!r} is claimed by {owners}; keep only one")
        if not found:
            broken = "".join(
                f"\nThe plugin {f.plugin!r} of {f.distribution} failed to load: {f.reason}"
                for f in self.failures
            )
            hint = nearest(name, (entry.name for entry in of_kind))
            raise ArgumentError(f"there is no {kind} named {name!r}. {hint}{broken}")
        return found[0]


def discover(points: Iterable[EntryPoint]) -> Catalog:
    """Load each plugin whole or not at all."""
    found = Catalog()
    for point in sorted(points, key=lambda point: (_distribution(point), point.name)):
        try:
            found.entries += list(_load(point))
        except (Exception, SystemExit) as error:
            reason = f"{type(error).__name__}: {error}"
            found.failures.append(Failure(point.name, _distribution(point), reason))
    return found


def _distribution(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


def _load(point: EntryPoint) -> Iterator[Entry]:
    # A manager for each plugin, because a failed registration can leave hooks behind.
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(Hooks)
    manager.register(point.load(), point.name)
    manager.check_pending()
    for kind in KINDS:
        for factories in getattr(manager.hook, hook_name(kind))():
            if not isinstance(factories, Mapping) or not all(
                isinstance(name, str) and callable(factory) for name, factory in factories.items()
            ):
                raise TypeError(f"{hook_name(kind)} must return a mapping from name to factory")
            for name, factory in factories.items():
                yield Entry(kind, name, factory, _distribution(point))


@functools.cache
def catalog() -> Catalog:
    """This process's components, discovered on first use."""
    return discover(entry_points(group=GROUP))


def register(kind: str, name: str, factory: Factory) -> None:
    """Make a component available by name in this process, with no packaging.

    ``kind`` is "integrand", "source", "rebinner", "sink" or "executor". ``factory`` takes the
    options as keywords. Registering a name again replaces it, so a notebook cell can run twice.
    """
    kind = choice("kind", kind, KINDS)
    if not isinstance(name, str) or not callable(factory):
        raise ArgumentError("register takes a kind, a name, and a class or function to call")
    entries = catalog().entries
    for entry in [e for e in entries if (e.kind, e.name.lower()) == (kind, name.lower())]:
        if entry.distribution != BY_HAND:
            raise ArgumentError(f"the {kind} {name!r} belongs to {entry.distribution}")
        entries.remove(entry)
    entries.append(Entry(kind, name, factory, BY_HAND))
