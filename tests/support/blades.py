"""A made-up rotor in AeroDyn's files."""

from bladetwin.events import inspection_event, result_of
from twin.erosion.element_losses import eroded_rotor

ANGLES_DEG = (-180, -90, -12, 0, 10, 14, 20, 45, 90, 180)
LIFT = (0, 0, -0.9, 0.38, 1.45, 1.55, 1.2, 1, 0, 0)
DRAG = (0.02, 1.5, 0.013, 0.006, 0.011, 0.04, 0.14, 0.75, 1.5, 0.02)
STATIONS = ((0, 15, 4), (12, 10, 4), (24, 3, 2.6), (36, 0.2, 1.8), (48, -1.2, 1.4))  # span, twist and chord
SHEET = (
    "[turbine]\nrotor_diameter_m = 100\nhub_height_m = 90\nrated_power_kw = 2500\n"
    'min_rotor_speed_rpm = 6\nrated_rotor_speed_rpm = 15\nblade = "main.dat"\n'
)


def table(millions, drag_factor=1, per_degree=1):
    rows = (f"{a * per_degree} {cl} {cd * drag_factor}\n" for a, cl, cd in zip(ANGLES_DEG, LIFT, DRAG, strict=True))
    return f"{millions} Re\n{len(ANGLES_DEG)} NumAlf\n! Alpha Cl Cd\n" + "".join(rows)


def aerodyn_files(*tables, mode=1, blades=3, twist_sign=1):
    main = f'{mode} AFTabMod\n1 InCol_Alfa\n2 InCol_Cl\n3 InCol_Cd\n1 NumAFfiles\n"polar.dat" AFNames\n'
    rows = "".join(f"{span} 0 0 0 {twist_sign * twist} {chord} 1\n" for span, twist, chord in STATIONS)
    return {
        "main.dat": main + "".join(f'"blade.dat" ADBlFile({number + 1})\n' for number in range(blades)),
        "polar.dat": f"{len(tables)} NumTabs\n" + "".join(tables),
        "blade.dat": f"{len(STATIONS)} NumBlNds\nBlSpn BlCrvAC BlSwpAC BlCrvAng BlTwist BlChord BlAFID\n(m)\n{rows}",
    }


def eroded(turbine, erosion_class, from_r=0.85, blades=3):
    """The result of an inspection that found this class from a radius to the tip, on so many blades."""
    rotor = eroded_rotor(turbine)
    damaged = rotor.blade_at(erosion_class * (rotor.radius_r > from_r))
    return result_of(inspection_event(turbine, [damaged] * blades + [turbine.blade] * (3 - blades)))
