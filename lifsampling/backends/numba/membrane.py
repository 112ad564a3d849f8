"""One time step of a block of neurons."""

from lifsampling.backends.numba.compiler import inlined
from lifsampling.backends.numba.lanes import Lanes, bits, load, store, where
from lifsampling.backends.numba.layout import Block

_NEGLIGIBLE = 1e-15
"""Values that decay for ever are kept above this or at 0: subnormal numbers are slow on many CPUs."""


@inlined
def step_block(state: Block, constants: Block, noise_exc: Lanes, noise_inh: Lanes) -> int:
    """Integrate, fire, then add the noise, in NEST's order. Bit i of the result says that lane i fired."""
    g_exc, g_inh = load(state.g_exc), load(state.g_inh)
    v, refractory = load(state.v), load(state.refractory)

    # Compensated summation: a slow membrane moves by less than v's last digit in a step.
    change = _change(v, g_exc, g_inh, constants) + load(state.v_carry)
    moved = v + change
    free = refractory < 1
    fired = free & (moved >= load(constants.threshold))
    moving = free ^ fired

    store(state.v, where(moving, moved, 0))
    store(state.v_carry, where(moving, change - (moved - v), 0))
    store(state.refractory, where(fired, load(constants.refractory), where(free, refractory, refractory - 1)))
    store(state.g_exc, _decayed(g_exc, load(constants.loss_exc)) + noise_exc)
    store(state.g_inh, _decayed(g_inh, load(constants.loss_inh)) + noise_inh)
    return bits(fired)


@inlined
def _change(v: Lanes, g_exc: Lanes, g_inh: Lanes, constants: Block) -> Lanes:
    """How far v moves in a step of dv/dt = b(t) - x(t) v, where x = dt / tau_eff.

    The first term is exact for the step's mean b and x. The second follows the drift of b / x as the
    conductances decay, which matters once tau_eff is near dt.
    """
    exc, inh = g_exc * load(constants.gain_exc), g_inh * load(constants.gain_inh)
    e_exc, e_inh = load(constants.e_exc), load(constants.e_inh)
    x = load(constants.leak) + exc + inh
    b = load(constants.drive) + _NEGLIGIBLE + exc * e_exc + inh * e_inh
    drift = exc * load(constants.loss_exc) * (b - x * e_exc) + inh * load(constants.loss_inh) * (
        b - x * e_inh
    )
    relax, follow, decay = _responses(x)
    return (drift * follow + (b - x * v) * relax) * decay


@inlined
def _responses(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """f / d, h / d and d, where d = exp(-x), f = (1 - d) / x and h = ((1 + d) / 2 - f) / x**2.

    d is taken as one over the series of exp(x) to x**6. So nothing cancels at small x, and d falls to 0
    at large x. It is off by less than 1e-6 below x = 0.5, and by less than 3e-3 anywhere.
    """
    square = x * x
    third = (1 / 6 + x * (1 / 24)) + square * (1 / 120 + x * (1 / 720))
    first = (1 + x * 0.5) + square * third
    return first, 1 / 4 + third * (x * 0.5 - 1), 1 / (1 + x * first)


@inlined
def _decayed(g: Lanes, loss: Lanes) -> Lanes:
    return where(g < _NEGLIGIBLE, 0, g - g * loss)
