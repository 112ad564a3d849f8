"""The paper's figures, the accuracy study and the benchmark. They use the public API only."""
