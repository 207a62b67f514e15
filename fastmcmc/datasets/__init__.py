"""Small published data sets, for examples."""

from importlib.resources import files

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats

__all__ = ["load"]

_COLUMNS = {
    "galaxy": (0,),
    "faithful": (0, 1),
    "no_ethanol": (0, 1),
    "earthquakes": (1,),
    "gnp_hamilton": (1,),
}


def load(name: str) -> Floats:
    """A bundled data set, as a new array.

    ``"galaxy"``, shape (82,)
        Velocities of galaxies in 1000 km/s (Postman, Huchra and Geller 1986; Roeder 1990).
    ``"faithful"``, shape (272, 2)
        Old Faithful: minutes of an eruption and until the next (Azzalini and Bowman 1990).
    ``"no_ethanol"``, shape (88, 2)
        Nitrogen oxide emitted by an ethanol engine, and its equivalence ratio (Brinkman 1981).
    ``"earthquakes"``, shape (107,)
        Earthquakes of magnitude 7 or more in each year from 1900 to 2006 (US Geological Survey;
        Zucchini and MacDonald 2009).
    ``"gnp_hamilton"``, shape (135,)
        Quarterly growth of US real GNP in per cent, 1951Q2 to 1984Q4 (Hamilton 1989).
    """
    columns = _COLUMNS[_checks.choice("name", name, _COLUMNS)]
    with (files(__name__) / f"{name}.csv").open() as file:
        return np.loadtxt(file, delimiter=",", skiprows=1, usecols=columns)
