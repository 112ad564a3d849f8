# Figure 3: five neurons sample from a random Boltzmann machine. Draw it with `make fig3`.
# It is also an ordinary config:  lifsampling run configs/fig3.yaml --out runs/fig3
# Neuron, noise and synapses are the defaults, which are the paper's.
seed: 1
backend: nest

target:
  # Weights and biases are scale * (Beta(1/2, 1/2) - 1/2), as in Appendix IX.
  random: {size: 5, weight_scale: 1.2, bias_scale: 1.2, seed: 0}

simulation: {dt: 0.1 ms, burn_in: 500 ms, duration: 10 s, trials: 10}   # panels A and B

# What SCALE= changes, for all panels and for single ones. Only the figure's script reads this.
x-scales:
  quick:
    convergence: {simulation.duration: 500 s}                        # panel C
    machines: {simulation.duration: 100 s, simulation.trials: 100}   # panel D: a machine for each trial
  paper:
    all: {simulation.dt: 0.01 ms}
    convergence: {simulation.duration: 1000 s}
    machines: {simulation.duration: 1000 s, simulation.trials: 100}
