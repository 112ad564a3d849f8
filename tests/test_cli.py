"""The command as a process, and the API in the ways that people start Python."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

import lifsampling
from tests.runs.support import COMMAND, spikes_of, succeeds, write_config

SIMULATORS = {"nest", "neuron", "pyNN", "numba"}
SHORT = {"burn_in": 0, "duration": 200}
SCRIPT = """
import lifsampling
print("started")
lifsampling.run("input.yaml", "out", workers=2)
"""


def imported(result):
    lines = [line for line in result.stderr.splitlines() if line.startswith("import time:")]
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["run", "input.yaml", "neuron.v_reset=0", "--out", "out"], 2),
        (["run", "input.yaml", "target.weights=missing.csv", "--out", "out"], 2),
        (["run", "input.yaml", "backend=nets", "--out", "out"], 2),
    ],
)
def test_help_and_config_errors_import_no_simulator(tmp_path, cli, arguments, status):
    write_config(tmp_path, backend="nest")
    result = cli(*arguments, cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert result.returncode == status
    assert "typer" in imported(result)
    assert not imported(result) & SIMULATORS
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("backend", ["nest", "neuron"])
def test_simulators_keep_quiet_and_import_nothing_from_the_working_directory(tmp_path, cli, backend):
    write_config(tmp_path, simulation=SHORT)
    for module in ("loky", "signal", "numpy", "nest", "neuron"):
        (tmp_path / f"{module}.py").write_text("open('ran', 'w')")
    result = cli("run", "input.yaml", "--backend", backend, "--out", "out", "--workers", 1, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(f"3 variables, 1 trial of 0.2 s on {backend}")
    assert result.stdout.endswith("lifsampling analyze out\n")
    assert all(line.startswith("Warning: ") for line in result.stderr.splitlines())
    assert not (tmp_path / "ran").exists()


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    words = [COMMAND, "run", write_config(tmp_path), "--out", tmp_path / "out", "--workers", "1"]
    shown = b""
    with subprocess.Popen(
        words, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        with suppress(OSError):  # Linux's word for the end of a terminal
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert process.returncode == 0
    assert b"Sampling" in shown
    assert b"0/2" in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l"), "the cursor is left hidden"


@pytest.mark.parametrize("arguments", [["script.py"], ["-"]], ids=["script", "stdin"])
def test_the_api_needs_no_main_guard(tmp_path, arguments):
    config = write_config(tmp_path)
    (tmp_path / "script.py").write_text(SCRIPT)
    words = [sys.executable, *arguments]
    result = subprocess.run(words, input=SCRIPT, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "started\n"), result.stderr
    succeeds("run", config, "--out", tmp_path / "by-command")
    assert spikes_of(tmp_path / "out") == spikes_of(tmp_path / "by-command")


def test_calibrate_and_run_share_a_folder_but_a_run_keeps_its_calibration(tmp_path):
    config, out = write_config(tmp_path), tmp_path / "out"
    assert "alpha = 1.8" in succeeds("calibrate", config, "--out", out).stdout
    succeeds("run", config, "--out", out)
    with pytest.raises(lifsampling.InputError, match="holds a run"):
        lifsampling.calibrate(config, out)
