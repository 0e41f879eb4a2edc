"""Progress on a cluster: plugins on the scheduler and the workers send events to the client."""

import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from dask.typing import Key
from distributed import Client, Scheduler, SchedulerPlugin, Worker, WorkerPlugin

from bbsarray._code_check import CheckedValue
from bbsarray._progress.bar import SECONDS_BETWEEN_UPDATES, Progress, shown, watching_compilation


@contextmanager
def cluster_bar(client: Client, label: str) -> Iterator[None]:
    """A bar for what `client` computes. The plugins are removed afterwards."""
    topic, progress = f"bbsarray-progress-{uuid.uuid4().hex}", Progress()

    def receive(event: tuple[float, dict]) -> None:
        _, message = event
        if "compiling" in message:
            progress.set_compiling(message["compiling"], message["worker"])
        else:
            progress.total, progress.done = message["total"], message["done"]

    client.subscribe_topic(topic, receive)
    try:
        client.register_plugin(_TaskCounter(topic, client.id), name=topic)
        client.register_plugin(_OnlyWithSameCode(_CompilationReporter(topic)), name=topic)
        with shown(progress, label, delay=0):
            yield
            progress.done = progress.total
    finally:
        # A lost connection must not hide the error of the computation.
        for remove in (client.unregister_worker_plugin, client.unregister_scheduler_plugin):
            with suppress(Exception):
                remove(topic)
        with suppress(Exception):
            client.unsubscribe_topic(topic)


class _TaskCounter(SchedulerPlugin):
    """Tells how many of one client's tasks are done."""

    def __init__(self, topic: str, client: str) -> None:
        self.topic, self.client = topic, client
        self.unfinished: set[Key] = set()
        self.total, self.last_report = 0, 0.0

    async def start(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler

    def update_graph(  # type: ignore[override]
        self, scheduler: Scheduler, *, client: str, tasks: Iterable[Key], **_: object
    ) -> None:
        if client == self.client:
            known = (scheduler.tasks[key] for key in tasks if key in scheduler.tasks)
            new = {task.key for task in known if task.state != "memory"} - self.unfinished
            self.unfinished |= new
            self.total += len(new)
            self._report()

    def transition(self, key: Key, start: str, finish: str, *_: object, **__: object) -> None:
        if finish == "memory" and key in self.unfinished:
            self.unfinished.remove(key)
            if time.monotonic() - self.last_report > SECONDS_BETWEEN_UPDATES:
                self._report()

    def _report(self) -> None:
        self.last_report = time.monotonic()
        done = self.total - len(self.unfinished)
        self.scheduler.log_event(self.topic, {"total": self.total, "done": done})


class _OnlyWithSameCode(WorkerPlugin):
    """Unpickles as `plugin`, or as one that does nothing on a worker with other code.

    That worker's first task then reports the mismatch.
    """

    def __init__(self, plugin: WorkerPlugin) -> None:
        self.plugin = plugin

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (CheckedValue(self.plugin), "value", WorkerPlugin())


class _CompilationReporter(WorkerPlugin):
    """Tells when a worker starts and stops compiling."""

    def __init__(self, topic: str) -> None:
        self.topic = topic

    def setup(self, worker: Worker) -> None:
        def report(compiling: bool) -> None:
            worker.log_event(self.topic, {"compiling": compiling, "worker": worker.address})

        self.watching = ExitStack()
        self.watching.enter_context(watching_compilation(report))

    def teardown(self, worker: Worker) -> None:
        self.watching.close()
