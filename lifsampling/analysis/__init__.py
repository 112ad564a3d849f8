"""From spikes to states, divergences and diagnostics."""
