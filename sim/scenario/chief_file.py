"""Turns `orbit.tle` or `orbit.oem` into an epoch and elements, so that a loaded scenario needs neither file."""

import math
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from pydantic import TypeAdapter, ValidationError

from hal.records import Vector
from sim.checks import check_orbit
from sim.constants import MU_M3_S2
from sim.elements import size_and_shape
from sim.errors import InputError
from sim.oem import Ephemeris
from sim.scenario.schema import FORMATION_CHOICES, Orbit
from sim.scenario.section import Instant
from sim.tle import Tle

Layer: TypeAlias = tuple[str, dict[str, Any]]
FILE_KEYS = ("tle", "oem")


def place_chief(layers: list[Layer], first_own: int, first_override: int) -> list[Layer]:
    """The layers with the last chief's file replaced by what it says. A later layer may still change an element.

    An epoch counts as the user's from the layer `first_own` on. The overrides together count as one file.
    """
    for group in [*([layer] for layer in layers[:first_override]), layers[first_override:]]:
        _check_unmixed(group)
    files = [(k, name) for k, (_, tree) in enumerate(layers) for name in FILE_KEYS if name in _table(tree, "orbit")]
    if not files:
        return layers
    index, name = files[-1]
    origin, tree = layers[index]
    source = tree["orbit"][name]
    if not isinstance(source, Tle | Ephemeris):
        raise InputError(f'{origin}: orbit.{name} must name a file, as in {name} = "chief.{name}"')
    _check_not_replaced(layers, index, name)
    chosen = [(where, keys["epoch"]) for where, keys in layers[first_own:] if "epoch" in keys]
    try:
        epoch = _instant(*chosen[-1]) if chosen else _instant(str(source.path), source.epoch)
        elements = _elements(source, epoch)
    except InputError as error:
        epoch_from = f", epoch of {chosen[-1][0]}" if chosen else ""
        raise InputError(f"{error} (orbit.{name} of {origin}{epoch_from})") from None
    placed = [(where, _without_files(keys)) for where, keys in layers]
    placed[index] = origin, tree | {"epoch": epoch, "orbit": elements | _table(placed[index][1], "orbit")}
    return placed


def _table(tree: dict[str, Any], name: str) -> dict[str, Any]:
    table = tree.get(name)
    return table if isinstance(table, dict) else {}


def _without_files(tree: dict[str, Any]) -> dict[str, Any]:
    orbit = _table(tree, "orbit")
    return tree | {"orbit": {name: value for name, value in orbit.items() if name not in FILE_KEYS}} if orbit else tree


def _check_unmixed(layers: list[Layer]) -> None:
    given = {name: origin for origin, tree in layers for name in _table(tree, "orbit")}
    for file in FILE_KEYS:
        others = [name for name in given if name != file and name in (*FILE_KEYS, *Orbit.model_fields)]
        if file in given and others:
            raise InputError(f"{given[file]}: orbit.{file} and orbit.{others[0]} both place the chief; remove one")


def _check_not_replaced(layers: list[Layer], index: int, name: str) -> None:
    choices = [
        (origin, choice)
        for origin, tree in layers
        for choice in _table(tree, "formation")
        if choice in FORMATION_CHOICES
    ]
    if choices and choices[-1][1] == "states":
        raise InputError(
            f"{layers[index][0]}: orbit.{name} and formation.states (of {choices[-1][0]}) both place the chief; "
            "remove the file, or give the formation as deputies, layout or roe_m"
        )


def _instant(origin: str, value: object) -> datetime:
    try:
        return TypeAdapter(Instant).validate_python(value, strict=True)
    except ValidationError as error:
        raise InputError(
            f"{origin}: epoch = {value}: {error.errors()[0]['msg'].removeprefix('Value error, ')}"
        ) from None


def _elements(source: Tle | Ephemeris, epoch: datetime) -> dict[str, float]:
    state = source.state_at(epoch)
    check_orbit(state, f"{source.path}: its state", "use that of an Earth satellite, in km and km/s")
    elements = elements_from_state(state)
    try:
        Orbit.model_validate(elements)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{source.path}: its {problem['loc'][0]} is {problem['input']:g}, and "
            f"{problem['msg'].removeprefix('Input ')}; choose another chief"
        ) from None
    return elements


def elements_from_state(state: Vector) -> dict[str, float]:
    """Osculating elements that give the state back to rounding, on a circular or an equatorial orbit too."""
    position, velocity, (a_m, _) = state[:3], state[3:], size_and_shape(state)
    normal = np.cross(position, velocity)
    node = math.atan2(normal[0], -normal[1]) if normal[0] or normal[1] else 0.0
    to_node = np.array([math.cos(node), math.sin(node), 0.0])
    latitude = math.atan2(position @ np.cross(normal, to_node) / math.hypot(*normal), position @ to_node)
    e_cos, e_sin = 1 - math.hypot(*position) / a_m, float(position @ velocity) / math.sqrt(MU_M3_S2 * a_m)
    e, eccentric = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    true = math.atan2(math.sqrt(1 - e * e) * math.sin(eccentric), math.cos(eccentric) - e)
    return {
        "semi_major_axis_km": a_m / 1e3,
        "eccentricity": e,
        "inclination_deg": math.degrees(math.atan2(math.hypot(*normal[:2]), normal[2])),
        "raan_deg": math.degrees(node) % 360,
        "arg_perigee_deg": math.degrees(latitude - true) % 360,
        "mean_anomaly_deg": math.degrees(eccentric - e_sin) % 360,
    }
