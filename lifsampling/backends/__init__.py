"""Backends turn a Network into Spikes, and know nothing of Boltzmann machines."""
