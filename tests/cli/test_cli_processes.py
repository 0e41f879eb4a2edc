"""The command as a real process: signals, pipes and clusters."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import dask
import distributed
import psutil
import pytest

import bbsarray as bbs
from bbsarray._cli import main

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs process groups and signals"),
]
SMALL = ["run", "--sites", "2e3", "--samples", "4", "--steps", "4"]

# The command, but for a pause: it says so once it has written a chunk, and waits for its input.
PAUSING = """
import os, sys
from dask.callbacks import Callback
from bbsarray._cli import main

def pause(*_):
    if any(files for _, _, files in os.walk("run.zarr/eta/c")) and not paused:
        paused.append(True)
        print("paused", file=sys.stderr, flush=True)
        sys.stdin.read()

paused = []
with Callback(posttask=pause):
    sys.exit(main())
"""
# The command, which waits for its input while its cluster is up.
WAITING = """
import sys
import bbsarray as bbs
from bbsarray._cli import main

def save(*args, save=bbs.save, **options):
    print("paused", file=sys.stderr, flush=True)
    sys.stdin.read()
    save(*args, **options)

bbs.save = save
sys.exit(main())
"""


@pytest.fixture(autouse=True)
def _in_a_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@contextmanager
def started(*words, program=None):
    # A job in the background inherits an ignored SIGINT, which a terminal's command does not.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, *(["-c", program] if program else ["-m", "bbsarray"]), *words]
    with subprocess.Popen(command, start_new_session=True, encoding="utf-8", **pipes) as process:
        signal.signal(signal.SIGINT, handler)
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def test_ctrl_c_leaves_a_store_that_the_same_flags_resume(capsys, monkeypatch):
    monkeypatch.setenv("DASK_NUM_WORKERS", "1")  # So that the chunks do not all arrive together.
    with started("run", program=PAUSING) as process:
        assert process.stderr.readline() == "paused\n"
        os.killpg(process.pid, signal.SIGINT)
        process.wait()
        _, err = process.communicate()
    assert process.returncode == 130
    assert err == "bbsarray: interrupted: repeat the command with --resume to finish run.zarr\n"
    assert main(["info", "run.zarr"]) == 0 and "incomplete" in capsys.readouterr().out
    for words in (["verify", "run.zarr"], ["stats", "run.zarr"], ["run"]):
        assert main(words) == 1 and "--resume" in capsys.readouterr().err

    assert main(["run", "--resume"]) == 0
    eta = bbs.sample(bbs.Bernoulli(0.25), 10**6, samples=16, seed=1)
    assert (bbs.open("run.zarr") == bbs.evolve(eta, 100, every=10)).all()


@pytest.mark.cluster
def test_local_workers_listen_on_loopback_and_give_what_threads_give(capsys):
    assert main([*SMALL, "-o", "threads.zarr"]) == 0
    expected = capsys.readouterr().out.replace("threads.zarr", "run.zarr")
    with started(*SMALL, "--workers", "1", program=WAITING) as process:
        assert process.stderr.readline() == "paused\n"
        command = psutil.Process(process.pid)
        family = [command, *command.children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
        out, err = process.communicate()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert (process.returncode, out, err) == (0, expected, "")


@pytest.mark.cluster
def test_an_existing_cluster_does_the_work_and_outlives_the_command(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        assert main([*SMALL, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks > 0 and cluster.scheduler.workers
    assert "save:" in capsys.readouterr().err
    bbs.verify("run.zarr")


def test_a_scheduler_that_does_not_answer_is_one_line(tmp_path, capsys):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        closed.bind(("127.0.0.1", 0))
        assert main([*SMALL, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot reach a Dask scheduler" in line and not list(tmp_path.iterdir())


def test_a_closed_pipe_ends_the_command_in_silence():
    with started("show", "-") as process:
        process.stdout.close()
        process.stdin.write("110100\n")
        process.stdin.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)
