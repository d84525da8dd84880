"""This module applies the settings to a study. One that could bear on the result either does, or is named in a note."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from bladetwin.settings import Settings
from bladetwin.settings.turbine import TurbineSettings, blade_notes, flat_turbine
from twin.base.errors import InputError
from twin.physics.air import standard_density_kg_m3
from twin.physics.turbine import Turbine

_AVERAGED_LAW = ("coefficient", "exponent")
_RAIN = ("rain_fraction_pct", "rain_log_mean", "rain_log_sd", "rain_scale_factor", "rain_shape_factor")
_ALL = ()
_ALWAYS = [
    ("turbine", ("fine_pitch_deg",), "a study counts the pitch from fine pitch"),
    ("turbine", ("tilt_deg", "cone_deg", "shear_exponent"), "a study has the papers' flat rotor in uniform wind"),
    ("site", ("commissioned",), "a study does not know today's date"),
]
_WITH_RAIN = [*_ALWAYS, ("weather", _ALL, "a study takes its climate from [site], or from a --weather file")]
_NO_MODE = ("esm", _ALL, "no turbine runs the erosion-safe mode here")
_PERFECT = "the plan follows the rain at once and knows it exactly"
_ESM = [
    ("esm", ("slew_rpm_s", "without_rain_data"), _PERFECT),
    ("nowcast", _ALL, _PERFECT),
    ("prices", ("mobilisation",), "a farm's turbines share it"),
]
_PAYBACK = ("prices", ("inspection", "mobilisation", "repair_days", "discount_pct"), "a payback is of the repair alone")
_IMPOSED = "the loss is imposed"
# By study: a section, its keys or all of them, and why they are left out.
_UNUSED: dict[str, list[tuple[str, tuple[str, ...], str]]] = {
    "esm": [*_WITH_RAIN, *_ESM],
    "esm, from state": _ESM,
    "assess": [
        *_ALWAYS,
        ("prices", ("horizon_years",), "the loss is that of one year"),
        ("prices", ("inspection", "mobilisation", "repair_days", "discount_pct"), "the payback is of the repair alone"),
    ],
    "farm": [*_WITH_RAIN, _NO_MODE, _PAYBACK, ("prices", ("horizon_years",), "--years takes its place")],
    "farm, from state": [_PAYBACK],
}
_UNUSED["farm, imposed"] = [
    *_UNUSED["farm"],
    ("site", (*_RAIN, "yearly_damage_cv"), _IMPOSED),
    ("coating", _ALL, _IMPOSED),
    ("drops", _ALL, _IMPOSED),
]


def at_site(turbine: Turbine, settings: Settings) -> Turbine:
    """Gives the turbine in the air density of the site's elevation."""
    if not settings.site.elevation_m:
        return turbine
    density_kg_m3 = standard_density_kg_m3(settings.site.elevation_m)
    return replace(turbine, datasheet=replace(turbine.datasheet, air_density_kg_m3=density_kg_m3))


def one_turbine(settings: Settings, name: str | None) -> tuple[Turbine, list[str]]:
    """Gives the turbine for a study of a single one, and notes on it."""
    kind, notes = settings.turbine_settings(name), []
    if not kind.given() and settings.turbines:
        raise InputError(f"choose a turbine with --turbine: {', '.join(settings.turbines)}")
    others = [other for other in settings.turbines if settings.turbine_settings(other) != kind]
    if others and name not in settings.turbines:
        notes.append(f"This is for the [turbine] section. For {', '.join(others)}, pass --turbine NAME.")
    return at_site(flat_turbine(kind), settings), notes + turbine_notes(kind)


def turbine_notes(kind: TurbineSettings) -> list[str]:
    """Gives notes on the blade data that a study rests on."""
    if not flat_turbine(kind).generic:
        return blade_notes(kind)
    note = "No blade data is given, so a reference blade is scaled to the datasheet."
    if not kind.power_coefficient:
        note += " It makes more power than most real ones: set [turbine] power_coefficient."
    return [note]


def unused_notes(settings: Settings, study: str, site_overrides: Mapping[str, str] | None = None) -> list[str]:
    """Gives notes that name each given setting that the study does not use, and say why.

    `site_overrides` gives the reason for each key of [site] that something else has replaced.
    """
    rules = _UNUSED[study] + [("site", (key,), why) for key, why in (site_overrides or {}).items()]
    if study != "assess":
        sized = tuple(settings.coating.given().keys() - {*_AVERAGED_LAW, "observed_incubation_years"})
        is_averaged = settings.drops.drop_size_law is False
        if keys := sized if is_averaged else _AVERAGED_LAW:
            rules.append(("coating", keys, f"[drops] drop_size_law is {'false' if is_averaged else 'true'}"))
    reasons: dict[str, str] = {}
    for name, keys, why in rules:
        section = getattr(settings, name)
        if section is None:
            continue
        given = section.model_fields_set or ({"source"} if name == "weather" else set())  # an empty [weather] counts
        reasons = {f"[{name}] {key}": why for key in given if not keys or key in keys} | reasons
    named = defaultdict[str, list[str]](list)
    for key, why in sorted(reasons.items()):
        named[why].append(key)
    return [f"Not used: {', '.join(keys)}, as {why}." for why, keys in named.items()]


def check_ranges(request: object, ranges: Mapping[str, tuple[float, float]]) -> None:
    """Refuses a request that has one of these fields outside its range. A field that is None is not checked."""
    for name, (low, high) in ranges.items():
        if (value := getattr(request, name)) is not None and not low <= value <= high:
            raise InputError(f"{name} is {value}, but must be between {low:g} and {high:g}")
