# Figure 1: spikes as samples of binary variables. Draw it with `make fig1`.
# Neuron, noise and synapses are the defaults, which are the paper's.
seed: 1
backend: nest

# The paper gives no distribution for this figure. In this one, variable 1 excites 0 and variable 2 inhibits it.
target:
  weights: [[0, 1.0, -0.7], [1.0, 0, 0.4], [-0.7, 0.4, 0]]
  biases: [-0.6, -0.9, -0.5]

calibration: {method: theory}
simulation: {dt: 0.1 ms, burn_in: 500 ms, duration: 240 ms}   # the duration is what the panels show

# What SCALE= changes. Only the figure's script reads this.
x-scales:
  quick:
  paper:
    all: {simulation.dt: 0.01 ms}
