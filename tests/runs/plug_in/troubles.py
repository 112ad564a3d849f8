"""Backends of another package. Some fail, and some run the real engine at a pace that a test sets."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from lifsampling.backends.numba import NumbaBackend


class Crashing(NumbaBackend):
    def simulate(self, *arguments):
        os.kill(os.getpid(), signal.SIGKILL)


class Faulty(NumbaBackend):
    def simulate(self, *arguments):
        raise KeyError("a fault in the plug-in")


class Gated(NumbaBackend):
    """If GATE names a folder, two simulations pass, and the others wait for a file `open` there."""

    def __init__(self):
        self.gate = Path(os.environ["GATE"]) if os.environ.get("GATE") else None

    def simulate(self, *arguments):
        if self.gate:
            self.queue()
        return super().simulate(*arguments)

    def queue(self):
        for ticket in ("first", "second"):
            with suppress(FileExistsError):
                (self.gate / ticket).touch(exist_ok=False)
                return
        (self.gate / f"{os.getpid()}.waiting").touch()
        wait_for((self.gate / "open").exists)


class Meeting(Gated):
    """Simulates once two processes are ready to."""

    def queue(self):
        (self.gate / f"{os.getpid()}.arrived").touch()
        wait_for(lambda: len(list(self.gate.glob("*.arrived"))) >= 2)


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
