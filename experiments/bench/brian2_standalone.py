"""The Brian2 contender, in its own language and its fastest mode: a C++ program on one thread."""

from pathlib import Path

import brian2 as b2
import numpy as np
from brian2 import Hz, ms, mV, nA, nF, uS

from experiments.bench.exchange import BURN_IN, DT, OUTCOME, TASK, Outcome, Task, load, save
from experiments.bench.meter import Usage, metered

_EQUATIONS = """
dv/dt = (v_rest - v) / tau_m + (I + g_E * (e_rev_E - v) + g_I * (e_rev_I - v)) / C : volt (unless refractory)
dg_E/dt = -g_E / tau_syn_E : siemens
dg_I/dt = -g_I / tau_syn_I : siemens
I : amp (constant)
previous : second
recovered_E : 1
recovered_I : 1
"""
# As in the numba engine, the synapses' resources are worked out once a spike, and not once a synapse.
_RESET = """
v = v_reset
recovered_E = 1 - exp((previous - t) / tau_syn_E)
recovered_I = 1 - exp((previous - t) / tau_syn_I)
previous = t
"""
_UNITS = {"cm": nF, "tau": ms, "v": mV, "e": mV}
_NOISE_SOURCES = 1000
"""Each fires at most once a step. So many are as good as one Poisson train."""
_PROJECT = Path("brian2")
_WRITE_SECONDS = 'std::ofstream("seconds") << double(std::clock() - began) / CLOCKS_PER_SEC;'


def simulate(task: Task) -> Outcome:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.defaultclock.dt = DT * ms
    b2.seed(1)
    cells = _cells(task)
    monitor = b2.SpikeMonitor(cells, name="monitor")
    network = b2.Network(cells, monitor, *_inputs(task, cells, "E"), *_inputs(task, cells, "I"))
    network.run(BURN_IN * ms, namespace={})
    b2.device.insert_code("before_network_run", "std::clock_t began = std::clock();")
    b2.device.insert_code("after_network_run", _WRITE_SECONDS)
    network.run(task.duration * ms, namespace={})
    seconds, usage = _build_and_run()
    rates = task.rates(np.asarray(monitor.t / ms) + DT, np.asarray(monitor.i))
    return Outcome(seconds, rates, {"Brian2": b2.__version__}, usage.peak_mb)


def _cells(task: Task) -> b2.NeuronGroup:
    parameters = {name: value * _UNITS[name.split("_")[0]] for name, value in task.neuron.items()}
    parameters["C"] = parameters.pop("cm")  # which Brian2 would read as centimetres
    cells = b2.NeuronGroup(
        task.size,
        _EQUATIONS,
        threshold="v >= v_thresh",
        reset=_RESET,
        refractory=parameters["tau_refrac"] + DT * ms,  # Brian2 dates a spike at the start of its step.
        method="exponential_euler",
        namespace=parameters,
        name="cells",
    )
    cells.v, cells.previous = parameters["v_rest"], -1e6 * ms
    cells.I = np.tile(task.currents, task.copies) * nA
    return cells


def _inputs(task: Task, cells: b2.NeuronGroup, receptor: str) -> list[b2.BrianObject]:
    kind, sign = {"E": ("exc", 1), "I": ("inh", -1)}[receptor]
    rate, weight = task.noise[f"rate_{kind}"] * Hz, task.noise[f"weight_{kind}"] * uS
    noise = b2.PoissonInput(cells, f"g_{receptor}", _NOISE_SOURCES, rate / _NOISE_SOURCES, weight)
    on_pre = f"g_{receptor}_post += w * recovered_{receptor}_pre"
    synapses = b2.Synapses(cells, cells, "w : siemens (constant)", on_pre=on_pre, delay=DT * ms, name=kind)
    pre, post, conductance = task.connections(sign)
    order = np.lexsort((post, pre))  # Brian2 keeps the order, and is quickest in this one.
    synapses.connect(i=pre[order], j=post[order])
    synapses.w = conductance[order] * uS
    return [noise, synapses]


def _build_and_run() -> tuple[float, Usage]:
    """The CPU time after the burn-in, and the usage of the compiled program alone."""
    usage = (_PROJECT / "usage.json").absolute()
    b2.prefs.codegen.cpp.headers += ["<ctime>", "<fstream>"]
    b2.prefs.devices.cpp_standalone.run_cmd_unix = metered(["./main"], usage)
    b2.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
    b2.device.build(str(_PROJECT))
    return float((_PROJECT / "seconds").read_text()), Usage.read(usage)


if __name__ == "__main__":
    save(OUTCOME, simulate(load(TASK)))
