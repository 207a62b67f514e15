from fastmcmc._checks import Floats, Labels
from fastmcmc._core.model import Model

def start(
    model: Model, seed: int, chain: int, parameters: Floats, labels: Labels | None
) -> None: ...
def climb(model: Model, parameters: Floats, steps: int) -> tuple[Floats, bool]: ...
