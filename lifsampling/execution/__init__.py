"""Simulating many networks: seeds, batches, and the workers that run them."""
