"""Moment matching in the spiking network: refinement and training."""
