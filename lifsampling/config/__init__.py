"""The config: its schema, units and overrides."""
