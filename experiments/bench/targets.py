"""What the project aims at, and whether one run of the benchmark reached it."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass

from experiments.bench.commands import Command
from experiments.bench.contest import Entry

Entries = dict[str, dict[str, Entry]]
"""By case, then by contender."""

_RELATIONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


@dataclass(frozen=True)
class Target:
    name: str
    value: float | None
    """None if a contender that it needs was left out."""
    relation: str
    bound: float

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not measured"
        return "pass" if _RELATIONS[self.relation](self.value, self.bound) else "miss"


def targets(entries: Entries, commands: dict[str, Command]) -> Iterator[Target]:
    def cost(case: str, contender: str) -> float | None:
        entry = entries.get(case, {}).get(contender)
        return entry and entry.ns_per_neuron_step

    strays = sum(not entry.same_rates for row in entries.values() for entry in row.values())
    yield Target("Contenders that fire at other rates", strays, "at most", 0)
    for name, case, rival, bound in (
        ("100 networks: numba against plain PyNN", "hundred", "plain", 150),
        ("100 networks: numba against plain PyNN, the goal", "hundred", "plain", 500),
        ("100 networks: numba against Brian2", "hundred", "brian2", 10),
        ("One network: numba against plain PyNN", "one", "plain", 30),
    ):
        yield Target(name, _ratio(cost(case, rival), cost(case, "numba")), "at least", bound)
    growth = _ratio(cost("large", "numba"), cost("sparse", "numba"))
    yield Target("10,000 against 1,000 neurons: cost of a neuron-step in the engine", growth, "at most", 2)
    if commands:
        yield from _command_targets(commands, cost("hundred", "plain"))


def _command_targets(commands: dict[str, Command], plain_cost: float | None) -> Iterator[Target]:
    whole = _ratio(plain_cost, commands["hundred"].ns_per_neuron_step)
    yield Target("100 networks: `lifsampling run` on numba against plain PyNN", whole, "at least", 80)

    plain, nest = (commands[name].ns_beyond(commands[f"{name} start"]) for name in ("plain", "nest"))
    yield Target("Ten trials: `lifsampling run` on NEST against plain PyNN", plain / nest, "at least", 1.7)

    one, two = commands["one core"], commands["two cores"]
    yield Target("Two cores against one", one.usage.wall / two.usage.wall, "at least", 1.5)
    yield Target("Two cores against one: runs with other spikes", int(one.spikes != two.spikes), "at most", 0)

    large, sparse = commands["large"], commands["sparse"]
    growth = large.ns_per_neuron_step / sparse.ns_per_neuron_step
    yield Target("10,000 against 1,000 neurons: cost of a neuron-step in the command", growth, "at most", 2)
    yield Target("10,000 neurons: peak memory of the command (MB)", large.usage.peak_mb, "under", 1000)

    memory = commands["thousand"].usage.peak_mb / commands["hundred"].usage.peak_mb
    yield Target("Ten times the trials: peak memory", memory, "under", 1.5)


def _ratio(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or denominator is None else numerator / denominator
