import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

COMMAND = Path(sys.executable).with_name("lifsampling")


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """One cache for the whole test run, apart from the user's."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LIFSAMPLING_CACHE", str(folder))
        yield folder


@pytest.fixture(scope="session")
def cli():
    """Run the installed command as a user would."""

    def call(*arguments, cwd=None, env=None, **options):
        command, env = [COMMAND, *map(str, arguments)], os.environ | (env or {})
        return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, **options)

    return call


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell starts background jobs deaf to Ctrl-C, and the commands under test would inherit that."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
