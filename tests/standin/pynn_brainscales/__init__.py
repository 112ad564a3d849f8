"""Stand-in for the PyNN interface of BrainScaleS-2, at the commit that ../README.md names."""
