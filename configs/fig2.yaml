# Figure 2: the activation function of one neuron under noise. Draw it with `make fig2`.
# Neuron and noise are the defaults, which are the paper's. Add `neuron:` and `noise:` to see your own.
seed: 1
backend: nest

target: {weights: [[0]], biases: [0]}   # one neuron; the script sets its current

calibration: {points: 17}   # the mean potentials that are simulated
simulation: {dt: 0.1 ms, burn_in: 200 ms, duration: 40 s, trials: 10}   # panels B and D

# What SCALE= changes, for all panels and for single ones. Only the figure's script reads this.
x-scales:
  quick:
    trace: {simulation.duration: 5 s}                         # panels A and C
    free: {simulation.duration: 2 s, simulation.trials: 20}   # the potentials of panel D
  paper:   # 2.7e9 neuron steps: slow on NEST, so add BACKEND=numba
    all: {simulation.dt: 0.01 ms, calibration.points: 24}
    trace: {simulation.duration: 5 s}
    curve: {simulation.duration: 100 s}
    free: {simulation.duration: 2 s, simulation.trials: 50}   # 100 s, in pieces whose traces fit in memory
