"""This module runs ALPS's neural surrogate (Campobasso et al. 2020), from a delamination to its polar's change."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from twin.base.arrays import Floats
from twin.physics.blade import ATTACK_DEG
from twin.physics.delamination import share_of_least

FORMAT = 1
FADE_DEG = 10.0  # beyond the trained angles


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A surrogate is a `PolarMap` whose inputs are the three sizes and the angle, scaled to ±1 over `bounds`."""

    bounds: Floats  # [least or greatest, input]
    networks: list[list[Floats]]  # for the change in Cl and in ln Cd: weights and biases, layer by layer
    name = "a neural surrogate trained on your polar database"

    @property
    def valid(self) -> Floats:
        return self.bounds[:, :3]

    def changes(self, inputs: Floats) -> list[Floats]:
        """Gives the changes in Cl and ln Cd. Inputs are held at `bounds`, beyond which a network means nothing."""
        found: list[Floats] = []
        for layers in self.networks:
            signal = np.clip(scaled(inputs, self.bounds), -1, 1)
            for weights, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
                signal = np.tanh(signal @ weights + biases)
            found.append((signal @ layers[-2] + layers[-1])[..., 0])
        return found

    def damaged(self, sizes: Floats, lift: Floats, drag: Floats) -> tuple[Floats, Floats]:
        inputs = np.stack(np.broadcast_arrays(*sizes.T[:, :, None], ATTACK_DEG), axis=-1)
        low_deg, high_deg = self.bounds[:, 3]
        share = np.interp(ATTACK_DEG, [low_deg - FADE_DEG, low_deg, high_deg, high_deg + FADE_DEG], [0, 1, 1, 0])
        is_airfoil = np.abs(lift).max(axis=1) > 0.3  # not the root's cylinder
        share = share * is_airfoil[:, None] * share_of_least(sizes, self.valid[0])
        lift_change, log_drag_change = self.changes(inputs)
        return lift + share * lift_change, drag * np.exp(share * log_drag_change)

    def pack(self) -> dict[str, Any]:
        networks = [[layer.tolist() for layer in network] for network in self.networks]
        return {"format": FORMAT, "bounds": self.bounds.tolist(), "networks": networks}

    @classmethod
    def unpack(cls, data: dict[str, Any]) -> Self:
        if data["format"] > FORMAT:
            raise ValueError("a newer bladetwin wrote it")
        surrogate = cls(np.array(data["bounds"], float), [[np.array(a, float) for a in n] for n in data["networks"]])
        lift_change, log_drag_change = surrogate.changes(surrogate.bounds)
        if not np.isfinite(lift_change + log_drag_change).all():
            raise ValueError("its weights are not numbers")
        return surrogate


def scaled(inputs: Floats, bounds: Floats) -> Floats:
    """Takes inputs to ±1 over their bounds."""
    return np.asarray((2 * inputs - bounds.sum(axis=0)) / np.maximum(np.ptp(bounds, axis=0), 1e-9))
