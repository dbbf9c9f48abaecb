"""Where jobs run, and how their progress is reported."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from ....core.runtime.arguments import require_count
from ....core.runtime.machine import available_cores
from .cluster import run_on_cluster
from .pool import Job, run_locally


class Progress(NamedTuple):
    """How far a stage has come. `resumed` of the `done` were finished by an earlier run."""

    stage: str
    done: int
    total: int
    resumed: int


@dataclass(frozen=True)
class Execution:
    """On `jobs` local processes (by default one a core), or on the cluster of a Dask `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None
    on_progress: Callable[[Progress], None] | None = None

    @property
    def processes(self) -> int:
        """How many jobs run at once on this machine."""
        return available_cores() if self.jobs is None else require_count("jobs", self.jobs)

    @contextmanager
    def run(
        self, stage: str, jobs: Sequence[Job], resumed: int = 0, uncounted: Collection[int] = ()
    ) -> Iterator[Iterator[tuple[int, Any]]]:
        """Each job's index and result, as it finishes. Leaving the block stops the rest.

        Progress leaves out the jobs whose indices are `uncounted`.
        """
        if not jobs:
            yield iter(())
            return
        results = (
            run_on_cluster(jobs, self.scheduler) if self.scheduler else run_locally(jobs, self.processes)
        )
        tell = self.on_progress or (lambda _: None)

        def counted() -> Iterator[tuple[int, Any]]:
            progress = Progress(stage, resumed, resumed + len(jobs) - len(uncounted), resumed)
            tell(progress)
            for index, result in results:
                yield index, result
                if index not in uncounted:
                    tell(progress := progress._replace(done=progress.done + 1))

        with closing(results):
            yield counted()
