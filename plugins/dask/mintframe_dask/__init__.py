"""Blocks on a dask.distributed cluster."""

import concurrent.futures
from collections.abc import Callable
from typing import Any

import attrs

import mintframe as mf
from mintframe_dask._library import load_distributed

__all__: list[str] = []

_optional, _is = attrs.validators.optional, attrs.validators.instance_of


@attrs.frozen
class Dask:
    """A Dask cluster: the scheduler at an address, or else a local cluster on loopback.

    ``workers`` is the size of the local cluster. With an ``address`` it is how many workers to
    keep busy, by default the threads that the cluster has at the start. ``timeout`` is how many
    seconds to wait for the scheduler. A ``client`` of your own stands in for the address, and is
    left running.
    """

    address: str | None = attrs.field(default=None, validator=_optional(_is(str)))
    workers: int | None = attrs.field(
        default=None, kw_only=True, validator=_optional([_is(int), attrs.validators.ge(1)])
    )
    timeout: float = attrs.field(
        default=30.0, kw_only=True, converter=float, validator=attrs.validators.gt(0)
    )
    client: Any = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        distributed = load_distributed()
        if self.client is not None:
            if not isinstance(self.client, distributed.Client) or self.client.asynchronous:
                raise mf.ArgumentError(
                    f"client must be a Dask Client that is not asynchronous, not {self.client!r}"
                )
            if self.address is not None:
                raise mf.ArgumentError("the dask executor takes an address or a client, not both")
        if self.address is not None:
            # A client that is given a malformed address holds up the exit for a minute.
            distributed.comm.get_address_host_port(self.address)

    def start(self) -> concurrent.futures.Executor:
        from mintframe_dask._pool import DaskPool

        return DaskPool(self.client, self.address, self.workers, self.timeout)


@mf.hookimpl
def mintframe_executors() -> dict[str, Callable[..., mf.Executor]]:
    return {"dask": Dask}
