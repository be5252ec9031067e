"""Which components exist: those of installed plugins and those registered by hand."""

import functools
import inspect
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
        found = [entry for entry in self.named(name) if entry.kind == kind]
        if len(found) > 1:
            owners = " and ".join(entry.distribution for entry in found)
            raise ArgumentError(f"the {kind} {name!r} is claimed by {owners}; keep only one")
        if not found:
            hint = nearest(name, {entry.name for entry in of_kind})
            others = sorted({entry.kind for entry in self.named(name)})
            if others:
                hint += f" {name!r} is among the {'s and '.join(others)}s."
            raise ArgumentError(f"there is no {kind} named {name!r}. {hint}{self.failures_text()}")
        return found[0]

    def named(self, name: str) -> list[Entry]:
        """The components of that name, of any kind."""
        return [entry for entry in self.entries if entry.name.lower() == name.lower()]

    def failures_text(self) -> str:
        """A new line for each plugin that failed, to end a message with."""
        return "".join(
            f"\nThe plugin {f.plugin!r} of {f.distribution} failed to load: {f.reason}"
            for f in self.failures
        )


def discover(points: Iterable[EntryPoint]) -> Catalog:
    """Load each plugin whole or not at all."""
    found = Catalog()
    # Asking a distribution for its name parses all of its metadata, so each is asked once.
    name_of = functools.cache(lambda distribution: distribution and distribution.name)
    owned = [(name_of(point.dist) or point.value, point) for point in points]
    for owner, point in sorted(owned, key=lambda pair: (pair[0], pair[1].name)):
        try:
            found.entries += [Entry(*offer, owner) for offer in _offers(point)]
        except (Exception, SystemExit) as error:
            found.failures.append(Failure(point.name, owner, f"{type(error).__name__}: {error}"))
    return found


def _offers(point: EntryPoint) -> Iterator[tuple[str, str, Factory]]:
    # A manager for each plugin, because a failed registration can leave hooks behind.
    manager, plugin = pluggy.PluginManager(GROUP), point.load()
    manager.add_hookspecs(Hooks)
    manager.register(plugin, point.name)
    _check_hooks(manager, plugin)
    for kind in KINDS:
        for factories in getattr(manager.hook, hook_name(kind))():
            if not isinstance(factories, Mapping) or not all(
                isinstance(name, str) and callable(factory) for name, factory in factories.items()
            ):
                raise TypeError(f"{hook_name(kind)} must return a mapping from name to factory")
            for name, factory in factories.items():
                yield kind, name, factory


def _check_hooks(manager: pluggy.PluginManager, plugin: object) -> None:
    """Catch the slips that would leave a plugin's components missing without a word."""
    known = [hook_name(kind) for kind in KINDS]
    marked = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        name = next(name for name in marked if name not in known)
        raise TypeError(f"there is no hook {name!r}. {nearest(name, known)}") from None
    for name in known:
        if name not in marked and inspect.isroutine(getattr(plugin, name, None)):
            raise TypeError(f"{name} lacks the decorator @mintframe.hookimpl")


@functools.cache
def catalog() -> Catalog:
    """This process's components, discovered on first use."""
    return discover(entry_points(group=GROUP))


def register(kind: str, name: str, factory: Factory) -> None:
    """Make a component available by name in this process, with no packaging.

    ``kind`` is "integrand", "source", "rebinner", "sink", "executor" or "emulator". ``factory``
    takes the options as keywords. Registering a name again replaces it, so a notebook cell can run
    twice.
    """
    kind = choice("kind", kind, KINDS)
    if not isinstance(name, str) or not callable(factory):
        raise ArgumentError("register takes a kind, a name, and a class or function to call")
    if isinstance(factory, KINDS[kind]) and not (isinstance(factory, type) or kind == "rebinner"):
        raise ArgumentError(f"register takes what makes the {kind}: its class, or lambda: {kind}")
    entries = catalog().entries
    for entry in [entry for entry in catalog().named(name) if entry.kind == kind]:
        if entry.distribution != BY_HAND:
            raise ArgumentError(f"the {kind} {name!r} belongs to {entry.distribution}")
        entries.remove(entry)
    entries.append(Entry(kind, name, factory, BY_HAND))
