# The three mappings on random machines. Draw it with `make accuracy`.
seed: 1
backend: numba

target:
  # The script samples one machine for each trial, from this seed upwards.
  random: {size: 5, weight_scale: 1.2, bias_scale: 1.2, seed: 1000}

simulation: {dt: 0.1 ms, duration: 1000 s, trials: 20}

# What SCALE= changes, for all panels and for single ones. Only the figure's script reads this.
x-scales:
  quick: &panels
    scale: {simulation.trials: 6}
    size: {target.random.weight_scale: 0.6, simulation.duration: 100 s, simulation.trials: 2}
    substrate:
      simulation.trials: 10
      synapse.renewing: false
      substrate.mismatch: {cm: 15%, tau_syn_E: 5%, tau_syn_I: 5%}
  paper:
    <<: *panels
    all: {simulation.dt: 0.01 ms}
