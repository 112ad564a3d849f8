"""Measures on a backend what sampling depends on. docs/backends.md describes each check."""

from lifsampling.checks.result import CheckResult
from lifsampling.checks.suite import check_backend

__all__ = ["CheckResult", "check_backend"]
