# Figure 6: three theories of the activation function, on six parameter sets. Draw it with `make fig6`.
seed: 1
backend: numba

target: {weights: [[0]], biases: [0]}   # one neuron; the script sets its current

calibration: {points: 12}   # the mean potentials that are simulated
simulation: {dt: 0.1 ms, burn_in: 500 ms, duration: 40 s, trials: 10}

# A panel for each entry: its title, and how it departs from the defaults, which are the paper's.
x-sets:
  A  Standard: {}
  B  Slow membrane:
    neuron.cm: 0.4 nF
    neuron.tau_m: 320 ms   # a quarter of the leak conductance
    noise: {rate_exc: 1250 Hz, rate_inh: 1250 Hz, weight_exc: 0.875 nS, weight_inh: 1.375 nS}
  C  Fast synapses, 3 ms: {neuron.tau_syn_E: 3 ms, neuron.tau_syn_I: 3 ms}
  D  Slow synapses, 30 ms: {neuron.tau_syn_E: 30 ms, neuron.tau_syn_I: 30 ms}
  E  Short refractory time, 1 ms: {neuron.tau_refrac: 1 ms}
  F  Weak noise, low reset:
    neuron.v_reset: -62 mV
    noise: {rate_exc: 500 Hz, rate_inh: 500 Hz, weight_exc: 0.35 nS, weight_inh: 0.55 nS}

# What SCALE= changes. Only the figure's script reads this and x-sets.
x-scales:
  quick:
  paper:
    all: {simulation.dt: 0.01 ms, simulation.duration: 100 s, calibration.points: 24}
