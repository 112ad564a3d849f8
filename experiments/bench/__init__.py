"""Times the backends against plain PyNN and Brian2. docs/speed.md has the method."""
