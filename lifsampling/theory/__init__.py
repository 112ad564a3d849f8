"""Predictions for one neuron under Poisson noise, as pure functions on arrays."""
