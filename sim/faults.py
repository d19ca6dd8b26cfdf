"""A scenario's faults, as the world kernel takes them."""

from c_ext import truth
from sim.errors import InputError
from sim.scenario.durations import to_seconds
from sim.scenario.schema import Fault

FOREVER_US = 2**62


def fault_fields(number: int, fault: Fault, deputies: int, orbit_s: float) -> truth.Fields:
    for name in ("deputy", "toward"):
        if (getattr(fault, name) or 0) > deputies:
            raise InputError(
                f"faults.{number}.{name} = {getattr(fault, name)}: there are only {deputies} deputies; choose one"
            )
    start_us = round(to_seconds(fault.at, orbit_s) * 1e6)
    lasting_us = FOREVER_US if fault.lasting is None else round(to_seconds(fault.lasting, orbit_s) * 1e6)
    sizes = {
        "gnss_outliers": fault.size_m or 10.0,
        "thrust_bias": -0.2 if fault.bias is None else fault.bias,
        "cycle_slips": max(to_seconds(fault.every or "10 min", orbit_s), 1e-3),
        "kick": fault.speed_m_s or 0.02,
    }
    usual_probability = 0.05 if fault.kind == "gnss_outliers" else 1.0
    unnamed_target = truth.TOWARD_NEAREST if fault.direction is None else truth.TOWARD_DIRECTION
    return {
        "kind": truth.fault_code(fault.kind),
        "deputy": fault.deputy or 0,
        "start_us": start_us,
        "end_us": start_us + lasting_us,
        "size": sizes.get(fault.kind, 0.0),
        "probability": usual_probability if fault.probability is None else fault.probability,
        "direction": fault.direction or [0.0, 0.0, 0.0],
        "toward": unnamed_target if fault.toward is None else fault.toward,
    }
