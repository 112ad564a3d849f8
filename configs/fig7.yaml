# Figure 7: the machine of Figure 3 on other neurons and noise. Draw it with `make fig7`.
# Each panel is one `sweep:` section. Its points and its sweep.csv are kept in figures/fig7-runs.
seed: 1
backend: numba

target:
  random: {size: 5, weight_scale: 1.2, bias_scale: 1.2, seed: 0}

calibration: {duration: 20 s}
simulation: {dt: 0.1 ms, burn_in: 500 ms, duration: 100 s, trials: 1}

x-sweeps:
  - &size                # A: a grid of two groups, each from a quarter to four times the default
    neuron_size:         # the capacitance grows as the leak shrinks
      neuron.cm: [0.025, 0.05, 0.1, 0.2, 0.4]
      neuron.tau_m: [1.25, 5, 20, 80, 320]
    noise_strength:
      noise.rate_exc: [1250, 2500, 5000, 10000, 20000]
      noise.rate_inh: [1250, 2500, 5000, 10000, 20000]
      noise.weight_exc: [0.000875, 0.00175, 0.0035, 0.007, 0.014]
      noise.weight_inh: [0.001375, 0.00275, 0.0055, 0.011, 0.022]
  - &ratio               # B: tau_refrac stays at 10 ms
    tau_syn:
      neuron.tau_syn_E: [2.5, 3.5, 5, 7, 10, 14, 20, 28, 40]
      neuron.tau_syn_I: [2.5, 3.5, 5, 7, 10, 14, 20, 28, 40]
  - &reset               # C: the threshold stays at -52 mV
    neuron.v_reset: [-52.1, -53, -55, -57, -62, -67, -72, -82]

# What SCALE= changes, for all panels and for single ones. Only the figure's script reads this.
x-scales:
  quick:
    size: {sweep: *size}
    ratio: {sweep: *ratio, simulation.duration: 50 s, simulation.trials: 4}
    reset: {sweep: *reset, simulation.duration: 50 s, simulation.trials: 4}
  paper:
    all: {simulation.dt: 0.01 ms, calibration.duration: 200 s}
    size: {sweep: *size, simulation.duration: 1000 s}
    ratio: {sweep: *ratio, simulation.trials: 20}
    reset: {sweep: *reset, simulation.trials: 20}
