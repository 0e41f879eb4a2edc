"""Where a command computes: on threads, on local processes or on an existing cluster."""

import argparse
import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

import dask

from bbsarray._cli import arguments, terminal
from bbsarray.errors import InputError

if TYPE_CHECKING:
    from distributed import LocalCluster

_LOOPBACK = "127.0.0.1"


def add_flags(parser: arguments.Parser) -> None:
    """Add `--workers` and `--scheduler`, which exclude each other."""
    group = parser.add_argument_group("where to compute (default: on this machine's threads)")
    choice = group.add_mutually_exclusive_group()
    arguments.add_count(choice, "--workers", "on N local processes")
    choice.add_argument(
        "--scheduler", metavar="ADDRESS", help="on the Dask cluster at tcp://HOST:PORT"
    )


@contextmanager
def connected(args: argparse.Namespace) -> Iterator[None]:
    """Make the cluster that the flags ask for, if any, Dask's default."""
    if args.workers is None and args.scheduler is None:
        yield
        return
    import distributed

    with ExitStack() as stack:
        if args.workers:
            # Workers would log each failed task, which the command reports once.
            stack.enter_context(dask.config.set({"logging": {"distributed": "critical"}}))
            cluster = stack.enter_context(_local_cluster(args.workers))
        else:
            cluster = args.scheduler
        try:
            client = stack.enter_context(distributed.Client(cluster))
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {cluster}: {error}") from None
        if not client.nthreads():
            terminal.note("waiting for a worker to join the cluster")
        yield


def _local_cluster(workers: int) -> "LocalCluster":
    """This many processes of one thread each, which listen on loopback only."""
    from distributed import LocalCluster

    # Ctrl-C reaches the workers too. They inherit SIG_IGN, so the cluster can close cleanly.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            # Even with no dashboard, a scheduler answers health checks over HTTP.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        )
    finally:
        signal.signal(signal.SIGINT, handler)
