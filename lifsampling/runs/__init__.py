"""Run folders, and the runs and sweeps that fill them."""
