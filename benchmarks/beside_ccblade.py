"""A Cp table beside WISDEM's CCBlade, which is no dependency: `make bench-peers` installs it apart."""

import time

import numpy as np
from wisdem.ccblade.ccblade import CCAirfoil, CCBlade

from adapters.blades import load_preset
from twin.physics import bem
from twin.physics.blade import ATTACK_DEG
from twin.physics.rotor_table import PITCH_DEG, TSR


class LinearAirfoil:
    """CCBlade smooths a polar with a spline, and bladetwin does not. This gives both the same polars."""

    def __init__(self, attack_deg, _, lift, drag):
        self._attack_rad, self._tables = np.radians(attack_deg), (lift, drag)

    def evaluate(self, attack_rad, _, return_cm=False):
        return tuple(np.interp(attack_rad, self._attack_rad, table) for table in self._tables)


def cp_table(airfoil):
    blade = load_preset("nrel5mw").blade
    airfoils = [airfoil(ATTACK_DEG, [], lift, drag) for lift, drag in zip(blade.lift, blade.drag, strict=True)]
    geometry = (blade.radius_m, blade.chord_m, blade.twist_deg, airfoils, blade.edges_m[0], blade.tip_radius_m)
    peer = CCBlade(*geometry, shearExp=0, nSector=1, usecd=False)
    tsr, pitch_deg = (grid.ravel() for grid in np.meshgrid(TSR, PITCH_DEG))
    bem.solve(blade, tsr[:1], pitch_deg[:1])
    began = time.perf_counter()
    ours = bem.solve(blade, tsr, pitch_deg).cp.sum(axis=-1)
    middle = time.perf_counter()
    theirs = peer.evaluate(
        np.full(len(tsr), 10.0), tsr * 10 / blade.tip_radius_m * 30 / np.pi, pitch_deg, coefficients=True
    )[0]["CP"]
    ours_s, theirs_s = middle - began, time.perf_counter() - middle
    near = (np.abs(tsr - 7.5) <= 1) & (np.abs(pitch_deg) <= 1)
    times = f"bladetwin {ours_s:.3f} s, CCBlade {theirs_s:.1f} s; {theirs_s / ours_s:.0f} times"
    print(f"{airfoil.__name__}, {len(tsr)} points: {times};", end=" ")
    print(f"Cp differs by at most {np.abs(ours - theirs)[near].max():.4f} near the optimum")


if __name__ == "__main__":
    cp_table(LinearAirfoil)
    cp_table(CCAirfoil)
