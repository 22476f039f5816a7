"""The disease-free state that an infection invades, on a habitat or ahead of a front."""

import numpy as np

from dynsys.dynamics.disease_free import disease_free_state, why_no_disease_free_state
from dynsys.dynamics.memory import field_of
from dynsys.dynamics.totals import conserved_totals
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.expressions.system import System


def require_invasion(system: System) -> None:
    if not system.infected:
        raise InputError("the model does not say which states are infected")
    if not system.is_autonomous:
        raise InputError("the reaction depends on time, so it has no fixed threshold or speed")


def invaded_state(system: System) -> Floats:
    require_invasion(system)
    if len(system.infected) == len(system.states) and not field_of(system).rhs(np.zeros(system.size)).any():
        return np.zeros(system.size)
    if (found := disease_free_state(system)) is None:
        raise InputError(why_no_disease_free_state(system))
    return found.state


def depends_on_start(system: System) -> bool:
    """Whether the initial values set the size of the invaded state, as in a closed population."""
    if len(system.infected) == len(system.states):
        return False
    if conserved_totals(system).shape[0]:
        return True
    found = disease_free_state(system)
    return found is not None and not found.isolated
