"""The ways in which a general sampler fails."""

from typing import Any


class ChainError(ValueError):
    """A function of the user's raised (see ``__cause__``) or returned NaN, which stopped the run.

    Attributes
    ----------
    chain, iteration : int
        Both count from 0, and iterations include the burn-in. The iteration is None at the start.
    point
        The point at which the function was called.
    posterior : Posterior or None
        The draws that every chain had finished; None if the run had not begun.
    """

    def __init__(
        self,
        message: str,
        chain: int = 0,
        iteration: int | None = None,
        point: Any = None,
        posterior: Any = None,
    ) -> None:
        super().__init__(message)
        self.chain, self.iteration, self.point, self.posterior = chain, iteration, point, posterior


class StartError(ValueError):
    """The density is zero at the start."""


class SignatureError(TypeError):
    """A compiled function has another C signature than the one needed."""


class CoalescenceError(RuntimeError):
    """Coupling from the past reached its cap on the look-back."""
