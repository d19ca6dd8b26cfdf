"""Builds the simulated sky for a plan."""

import math
from collections.abc import Container

from c_ext import truth
from fsw.tables import AvoidMode, Law, Source
from sim.constants import STANDARD_GRAVITY_M_S2
from sim.constellation import satellites
from sim.plan import Plan
from sim.scatter import as_built


def make_world(plan: Plan, external: Container[int] = ()) -> truth.World:
    """`external` holds the bodies whose flight software the caller will step; 0 is the chief."""
    scenario, settings, limits = plan.scenario, plan.settings, plan.scenario.avoidance
    config = {
        "seed": scenario.seed,
        "tick_us": settings.tick_us,
        "duration_us": plan.duration_us,
        "settle_us": plan.settle_us,
        "row_every_us": plan.row_every_us,
        "earth": plan.earth,
        "air": plan.atmosphere.steady(),
        "thruster": {
            "thrust_n": settings.thrust_n,
            "exhaust_m_s": scenario.thruster.isp_s * STANDARD_GRAVITY_M_S2,
            "magnitude_error": settings.magnitude_error,
            "pointing_error_rad": settings.pointing_error_rad,
            "min_on_us": settings.min_on_us,
            "slew_us": settings.slew_us,
        },
        "sensors": {
            "white_m": settings.white_m,
            "white_per_m": settings.white_per_m,
            "correlated_m": settings.correlated_m,
            "correlated_s": settings.correlated_s,
            "velocity_m_s": settings.velocity_m_s,
            "chief_position_m": settings.chief_position_m,
            "chief_velocity_m_s": settings.chief_velocity_m_s,
            "assumed": settings.source is Source.ASSUMED,
            "neighbours": 0 if settings.avoid_mode is AvoidMode.OFF else limits.neighbours,
        },
        "gps": _gps(plan) if settings.source is Source.CARRIER else {},
        "limits": {
            "safety_m": limits.safety_distance_m,
            "contact_m": limits.contact_distance_m,
            "chief_safety_m": limits.chief_safety_distance_m,
            "chief_contact_m": limits.chief_contact_distance_m,
            "divergence_m": 0.0 if settings.law is Law.OFF or plan.mission else scenario.control.divergence_m,
        },
        "deputies": plan.deputies,
        "external_chief": 0 in external,
        "slotless": plan.mission is not None,
    }
    chief = {
        "state": plan.states[0].tolist(),
        "dry_mass_kg": scenario.chief.mass_kg,
        "drag_area_m2": scenario.chief.drag_coefficient * scenario.chief.area_m2,
    }
    drag_area_m2 = scenario.deputy.drag_coefficient * scenario.deputy.area_m2
    deputies = [
        {
            "state": state.tolist(),
            "dry_mass_kg": settings.dry_mass_kg * as_built(scenario, number, "mass"),
            "propellant_kg": scenario.thruster.propellant_kg,
            "drag_area_m2": drag_area_m2 * as_built(scenario, number, "drag"),
            "slot": [slot.tolist()],
            "external": number in external,
        }
        for number, (state, slot) in enumerate(zip(plan.states[1:], plan.slots_roe_m, strict=True), 1)
    ]
    return truth.World(config, [chief, *deputies], plan.faults, plan.tables, plan.chief_tables)


def _gps(plan: Plan) -> truth.Fields:
    navigation = plan.scenario.navigation
    healthy = satellites(navigation.almanac, plan.scenario.epoch)
    return {
        "code_m": navigation.code_noise_m,
        "phase_m": navigation.phase_noise_m,
        "ionosphere_m": navigation.ionosphere_m,
        "mask_sine": math.sin(math.radians(navigation.mask_deg)),
        "channels": navigation.channels,
        "count": len(healthy),
        "satellites": healthy,
    }
