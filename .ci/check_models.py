"""Sample three real model files, and compare with answers that lifsampling had no part in.

Usage: check_models.py MODELS OUT
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import dimod
import numpy as np

import lifsampling as lif


def sample(file: Path, out: Path, method: str, temperature: float = 1) -> lif.Run:
    config = {
        "backend": "numba",
        "target": {"file": file, "temperature": temperature},
        "mapping": {"method": method},
        "simulation": {"duration": "1000 s"},
    }
    with warnings.catch_warnings(action="ignore", category=lif.SamplingWarning):
        return lif.run(config, out / file.stem)


def check_ising(models: Path, out: Path) -> tuple[bool, str]:
    sampled = sample(models / "ising4x4.uai", out, "refined").marginals()
    miss = abs(sampled - np.loadtxt(models / "ising4x4.marginals.txt")).max()
    return miss <= 0.02, f"ising4x4.uai: largest error of a marginal {miss:.4f} (at most 0.02)"


def check_grid(models: Path, out: Path) -> tuple[bool, str]:
    said = sample(models / "grid4x4.uai", out, "paper").summary["warnings"]
    return any("does not mix" in warning for warning in said), "grid4x4.uai: warns that it does not mix"


def check_bqm(models: Path, out: Path) -> tuple[bool, str]:
    file, temperature = models / "5x5_v1.bqm", 20
    bqm = dimod.BQM.from_file(file.read_bytes())
    states = list(product(sorted(bqm.vartype.value), repeat=bqm.num_variables))
    weights = np.exp(-bqm.energies((states, list(bqm.variables))) / temperature)
    run = sample(file, out, "corrected", temperature)
    dkl = lif.dkl(run.distribution([str(label) for label in bqm.variables]), weights / weights.sum())
    return dkl <= 0.01, f"5x5_v1.bqm: DKL {dkl:.1e} from dimod's energies (at most 0.01)"


if __name__ == "__main__":
    results = [check(*map(Path, sys.argv[1:3])) for check in (check_ising, check_grid, check_bqm)]
    for passed, text in results:
        print("pass" if passed else "FAIL", text)
    sys.exit(not all(passed for passed, _ in results))
