"""This module says what recorded work does to the state on its day. Each kind allows the step that it can make."""

from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.events import Change
from twin.condition import model
from twin.condition.model import OWN_WEAR, SHARED_WEAR, STATES, TUNED, StateSpace

_STATES = np.eye(STATES)
_WHOLE_WEAR = _STATES[OWN_WEAR] + _STATES[SHARED_WEAR]  # [part, state]
# These matrices put the wear into the state that keeps the step of a repair, or of a wash.
REPAIR_TALLY = np.outer(_STATES[model.REPAIR_STEP], _WHOLE_WEAR.sum(axis=0))
WASH_TALLY = _STATES[TUNED].T @ _WHOLE_WEAR
_TUNING = (_STATES[OWN_WEAR] + _STATES[TUNED]).T  # [state, part]: what a step of the work's own making moves
_EVEN = np.array([0.0, 0.0, 1.0])


class Jump(NamedTuple):
    """A jump takes the state x to move·x + shift, and adds noise."""

    move: Floats
    shift: Floats
    noise: Floats


def renewal(space: StateSpace, mean: Floats, removed: Floats, removed_sd: float) -> Jump:
    """Makes the blades new, which is their baseline less any erosion that they had then. What was tuned stays.

    The turbine's own wear so undoes what the farm shares. `removed` has the three parts of the erosion that the
    repair should remove, which are zero where that is unknown.
    """
    move, shift, noise = _repair(space, space.parameters.repaired_sd_points)
    move[OWN_WEAR] = _STATES[TUNED] - _STATES[SHARED_WEAR]
    # What it removes, beyond what was lost since the baseline, was there in the baseline.
    older_share = np.clip(1 - _worn(mean).sum() / max(removed.sum(), 1e-9), 0, 1)
    shift[OWN_WEAR] = -older_share * removed
    noise[OWN_WEAR, OWN_WEAR] += older_share * space.wear(removed_sd)
    forget = _STATES.copy()
    forget[model.EARLIER] = forget[OWN_WEAR].sum(axis=0)
    return Jump(forget @ move, forget @ shift, forget @ noise @ forget.T)


def measured_repair(space: StateSpace) -> Jump:
    """Lets a repair make a step of any size and sign, so that the data alone decides. REPAIR_STEP keeps it."""
    move, shift, noise = _repair(space, space.parameters.measured_repair_sd_points)
    move[model.REPAIR_STEP] = 0
    keep = _STATES.copy()
    keep[model.REPAIR_STEP, OWN_WEAR] = 1
    return Jump(move, shift, keep @ noise @ keep.T)


def tuning(space: StateSpace, mean: Floats, change: Change) -> Jump:
    """Gives the jump of work that leaves the coating as it is.

    A wash or a correction may undo the loss so far. An upgrade or a correction may also make a step of its own, which
    TUNED keeps, and change what the anemometer reads.
    """
    parameters, undone = space.parameters, np.zeros(STATES)
    if change is not Change.UPGRADE and (worn := _worn(mean)).sum() > 0:
        undone[OWN_WEAR] = -parameters.undone_share * worn
    noise = np.outer(undone, undone)
    if change is not Change.WASH:
        # A rotor that is turned out of the wind loses evenly, and its lift and drag stay as they are.
        shape = np.outer(_EVEN, _EVEN) + (change is not Change.YAW) * (np.eye(3) - 1 / 3) / 4
        noise += parameters.tuning_sd_points**2 * _TUNING @ shape @ _TUNING.T
        noise[model.GAIN, model.GAIN] += parameters.tuned_anemometer_sd_points**2
    return Jump(_STATES, undone, noise)


def handed_to_farm(points: float, space: StateSpace) -> Floats:
    """Gives the shift that makes so much of the turbine's own gain the farm's. The residuals stay as they are."""
    shift = np.zeros(STATES)
    shift[OWN_WEAR], shift[SHARED_WEAR] = points * space.path, -points * space.path
    shift[model.EARLIER], shift[model.FARM_LEVELS] = points, -points
    return shift


def _repair(space: StateSpace, sd_points: float) -> Jump:
    """Gives a step of the turbine's own wear, after which its rate starts afresh."""
    move, noise = _STATES.copy(), np.zeros((STATES, STATES))
    move[model.OWN_RATE] = 0
    noise[OWN_WEAR, OWN_WEAR] = space.wear(sd_points)
    noise[model.OWN_RATE, model.OWN_RATE] = space.parameters.own_rate_sd_points_per_year**2
    return Jump(move, np.zeros(STATES), noise)


def _worn(mean: Floats) -> Floats:
    """Gives the three parts of the wear, own and shared, without what was tuned."""
    return np.asarray(_WHOLE_WEAR @ mean - mean[TUNED])
