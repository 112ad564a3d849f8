"""What a check finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class CheckResult:
    """One row of the table. `cause` says why a check failed or was skipped, and is empty for a pass."""

    name: str
    status: Literal["pass", "fail", "skip"]
    measured: str
    expected: str
    cause: str


@dataclass(frozen=True)
class Finding:
    """A measurement, and what is wrong with it, if anything."""

    measured: str
    expected: str
    faults: Sequence[str]

    def result(self, name: str) -> CheckResult:
        cause = "; ".join(dict.fromkeys(self.faults))
        return CheckResult(name, "fail" if cause else "pass", self.measured, self.expected, cause)
