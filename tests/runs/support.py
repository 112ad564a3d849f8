"""What the tests of runs, workers and the command share."""

import io
import os
import resource
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import h5py
import psutil
import yaml

from lifsampling.cli import main

COMMAND = Path(sys.executable).with_name("lifsampling")
QUICK = {
    "backend": "numba",
    "calibration": {"method": "theory", "points": 8},
    "target": {"random": {"size": 3}},
    "simulation": {"duration": 2000, "trials": 2},
}
PLUG_IN = str(Path(__file__).with_name("plug_in"))
# Six batches of one trial, on a backend that can hold back all but two of them.
GATED = {
    "backend": "gated",
    "target": {"random": {"size": 25}},
    "simulation": {"duration": 2000, "trials": 6},
}
PATIENCE = 300


def write_config(folder, name="input.yaml", **sections):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(yaml.safe_dump(QUICK | sections, sort_keys=False))
    return folder / name


def command(*arguments):
    """The command in this process, which saves the seconds that a start takes. One worker unless given."""
    words = ["lifsampling", *map(str, arguments)]
    words += [] if "--workers" in words else ["--workers", "1"]
    out, err, status = io.StringIO(), io.StringIO(), 0
    with patch.object(sys, "argv", words), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as exit_:
            status = exit_.code
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


def succeeds(*arguments):
    result = command(*arguments)
    assert result.returncode == 0, result.stderr
    return result


def refused(*arguments):
    result = command(*arguments)
    assert result.returncode == 2, result.stderr
    return result.stderr


@contextmanager
def started(*arguments, gate=""):
    """The command, running in a process group of its own as it would in a shell."""
    words = [COMMAND, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    env = os.environ | {"PYTHONPATH": PLUG_IN, "GATE": str(gate)}
    with psutil.Popen(words, env=env, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def worker_held_at(gate):
    return psutil.Process(int(wait_for(lambda: list(gate.glob("*.waiting")))[0].stem))


def have_ended(processes):
    def has_ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def limited(**limits):
    """A `preexec_fn` that sets limits such as AS=2**30."""

    def set_limits():
        for name, value in limits.items():
            resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (value, value))

    return set_limits


def trial_files(folder):
    return sorted(folder.glob("**/spikes/trial-*.h5"))


def spikes_of(folder):
    """Each trial's times and ids as bytes, read without lifsampling."""
    trials = []
    for path in trial_files(folder):
        with h5py.File(path) as file:
            group = file["spikes/sampler"]
            trials.append((group["timestamps"][:].tobytes(), group["node_ids"][:].tobytes()))
    assert trials
    return trials


def stamps(paths):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
