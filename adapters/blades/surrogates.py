"""This module trains an aerodynamic surrogate on a user's polar database with scikit-learn, and loads one from JSON."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from adapters.extras import import_extra
from adapters.scada import ReadOptions
from adapters.site import SIZE_SPELLINGS, SmallTable
from adapters.tables import read_text
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.physics.surrogate import Surrogate, scaled

HIDDEN_LAYERS = (24, 24)
HELD_OUT_SHARE = 0.2
LEAST_GEOMETRIES = 10
_COLUMNS = SIZE_SPELLINGS | {"alpha_deg": ("alpha", "aoa", "aoa_deg"), "cl": (), "cd": ()}


def train_surrogate(path: Path, options: ReadOptions, seed: int) -> tuple[Surrogate, dict[str, Any]]:
    """Trains the networks for lift and drag, and reports their errors on held-out damage geometries."""
    (inputs, lift, drag, clean_lift, clean_drag), notes = _database(path, options)
    geometries, which = np.unique(inputs[:, :3], axis=0, return_inverse=True)
    if len(geometries) < LEAST_GEOMETRIES:
        raise InputError(
            f"{path}: has {len(geometries)} damage geometries, and training needs {LEAST_GEOMETRIES} or more"
        )
    held = np.random.default_rng(seed).permutation(len(geometries))[: round(HELD_OUT_SHARE * len(geometries))]
    unseen = np.isin(which.ravel(), held)
    bounds = np.array([inputs.min(axis=0), inputs.max(axis=0)])
    targets = (lift - clean_lift, np.log(drag / clean_drag))
    networks = [_network(scaled(inputs[~unseen], bounds), target[~unseen], seed) for target in targets]
    surrogate = Surrogate(bounds, networks)
    lift_change, log_drag_change = surrogate.changes(inputs)
    errors = {
        "cl_rms": clean_lift + lift_change - lift,
        "cd_rms": clean_drag * np.exp(log_drag_change) - drag,
        "cl_rms_ignoring_damage": clean_lift - lift,
        "cd_rms_ignoring_damage": clean_drag - drag,
    }
    held_out = {name: float(np.sqrt(np.mean(error[unseen] ** 2))) for name, error in errors.items()}
    return surrogate, {"geometries": len(geometries), "held_out": {"geometries": len(held), **held_out}, "notes": notes}


def load_surrogate(path: Path) -> Surrogate:
    text = read_text(path)
    try:
        return Surrogate.unpack(json.loads(text))
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{path}: is not a surrogate from `bladetwin surrogate`: {error}") from error


def _database(path: Path, options: ReadOptions) -> tuple[list[Floats], list[str]]:
    """Reads the damaged rows as inputs, lift, drag, and the clean lift and drag at the same angles. Gives notes too."""
    table = SmallTable(path, _COLUMNS, list(_COLUMNS), options)
    sizes = np.array([table.numbers(name, 0, 100) for name in SIZE_SPELLINGS]).T
    limits = {"alpha_deg": (-180, 180), "cl": (-5, 5), "cd": (1e-5, 5)}
    attack_deg, lift, drag = (np.array(table.numbers(name, *bounds)) for name, bounds in limits.items())
    damaged = sizes.any(axis=1)
    clean = np.flatnonzero(~damaged)[attack_deg[~damaged].argsort()]
    if len(clean) < 2 or not np.diff(attack_deg[clean]).all():
        raise InputError(f"{path}: needs one clean polar, as rows whose three sizes are 0, with each angle once")
    references = [np.interp(attack_deg, attack_deg[clean], values[clean]) for values in (lift, drag)]
    low_deg, high_deg = attack_deg[clean[[0, -1]]]
    kept = damaged & (low_deg <= attack_deg) & (attack_deg <= high_deg)
    span = f"the clean polar, which runs from {low_deg:g}° to {high_deg:g}°"
    if damaged.any() and len(np.unique(attack_deg[kept])) < 2:
        raise InputError(f"{path}: its damaged polars lie outside {span}. Give the clean one at the same angles.")
    beyond = int(damaged.sum() - kept.sum())
    note = f"{path}: {beyond:,} rows lie outside {span}, so the damage's effect there is unknown. They are left out."
    columns = (np.column_stack([sizes, attack_deg]), lift, drag, *references)
    return [column[kept] for column in columns], [note] if beyond else []


def _network(inputs: Floats, target: Floats, seed: int) -> list[Floats]:
    """Fits one network, and gives its weights and biases with the target's scaling folded into the last layer."""
    networks = import_extra("sklearn.neural_network", "surrogate", "Training a surrogate")
    model = networks.MLPRegressor(
        hidden_layer_sizes=HIDDEN_LAYERS,
        activation="tanh",
        solver="lbfgs",
        alpha=0.01,
        max_iter=1000,
        random_state=seed,
    )
    mean, sd = target.mean(), max(target.std(), 1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the iteration limit; the held-out error says how good it is
        model.fit(inputs, (target - mean) / sd)
    layers = [array for layer in zip(model.coefs_, model.intercepts_, strict=True) for array in layer]
    return [*layers[:-2], layers[-2] * sd, layers[-1] * sd + mean]
