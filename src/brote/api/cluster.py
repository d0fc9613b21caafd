"""The argument `scheduler`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

from brote.api.warning import warn_caller
from brote.language import _
from brote.simulation.spreading import spreading

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"


@contextmanager
def on_cluster(scheduler: Scheduler) -> Iterator[None]:
    """Within the block, many runs are spread over the scheduler's workers. With None they stay here."""
    if scheduler is None:
        yield
        return
    from brote.simulation.cluster.connection import connected
    from brote.simulation.cluster.dispatch import Cluster

    with connected(scheduler) as client:
        cluster = Cluster(client)
        try:
            with spreading(cluster):
                yield
        finally:
            cluster.release()
    if not cluster.parts:
        warn_caller([_("the scheduler was not used, since it takes only sweeps, replicates and draws.")])
