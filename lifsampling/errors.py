"""The two ways in which lifsampling fails."""


class InputError(ValueError):
    """Input that the user must mend. The message names the file or key, and the remedy."""


class SimulationError(RuntimeError):
    """A simulator or a worker failed, or produced something that must not pass for a result."""
