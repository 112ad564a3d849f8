from dataclasses import replace

import numpy as np
import pytest

import lifsampling as lif
from lifsampling.builder import Builder
from lifsampling.execution.workers import Workers
from lifsampling.learning.moments import Moments, edges_of
from lifsampling.learning.newton import newton_for
from lifsampling.learning.reference import Reference, reference_of
from lifsampling.learning.refinement import Refiner
from lifsampling.targets.machine import BoltzmannMachine, random_machine
from lifsampling.translation.mapping import Blueprint, Mapping

CONFIG = lif.load_config({"backend": "numba", "target": {"random": {}}})
MACHINE = lif.load_machine(CONFIG)
START = Blueprint.of(MACHINE)
EDGES = edges_of(START)


def exact(machine):
    return reference_of(machine, EDGES, Workers(1), seed=0)


def refiner(gain):
    builder = Builder.of(CONFIG, Workers(1))
    mapping = Mapping(builder.circuit, builder.calibration(5))
    return Refiner(mapping, builder.simulator, exact(MACHINE), np.full(20, gain))


def test_a_newton_step_undoes_a_small_error_and_knows_its_dkl():
    offsets = np.random.default_rng(0).normal(0, 0.03, 10)
    wrong = BoltzmannMachine.from_edges(*EDGES, MACHINE.edges()[2] + offsets, MACHINE.biases)
    moments = exact(wrong).moments
    proposal = newton_for(exact(MACHINE), EDGES, 1.0).propose(moments, moments)
    assert proposal.couplings == pytest.approx(-offsets, abs=0.005)
    assert proposal.error == pytest.approx(lif.dkl(*map(lif.exact_distribution, (wrong, MACHINE))), rel=0.1)


def test_saturated_neurons_of_a_large_machine_are_left_alone():
    machine = random_machine(60, 0.3, 1.0, 0)
    machine = replace(machine, biases=machine.biases + 8 * (np.arange(60) < 20))
    edges, states = edges_of(Blueprint.of(machine)), lif.gibbs_states(machine, 5000, 0)
    goal = Moments.of_states([states], edges)
    reached = replace(goal, means=np.minimum(goal.means, 0.985))
    assert not newton_for(Reference(goal, states, 0), edges, 0.98).propose(reached, reached).biases.any()


def test_refinement_keeps_to_its_budget_and_improves_a_poor_start():
    report = refiner(1.0).refine(START, rounds=2, longest=300_000, seed=0).report
    assert len(report["rounds"]) == 2
    assert max(entry["duration"] for entry in report["rounds"]) <= 300_000
    assert report["error_after"] < report["error_before"] / 2


def test_refinement_that_makes_things_worse_returns_its_start():
    refinement = refiner(-20.0).refine(START, rounds=3, longest=300_000, seed=0)
    assert refinement.blueprint is START
    assert refinement.report["kept_start"]
