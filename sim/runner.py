"""Flies a plan from start to finish, a chunk at a time, so that memory does not grow with the duration."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from typing import Any

from c_ext.truth import Status, World
from hal.records import Inputs
from sim.air import BLOCK_US
from sim.crew import Crew
from sim.errors import RunError
from sim.groundtrack import GroundTrack
from sim.interrupts import interrupts_held
from sim.plan import Plan
from sim.requirements import judge
from sim.rig import Rig
from sim.runfolder import RunWriter
from sim.summary import Tally
from sim.world import make_world

NATIVE_STEPS_PER_CALL = 200_000  # at most; between calls, progress is shown and Ctrl-C is heard
CALL_S = 0.2  # of wall time; fewer steps are taken if they would last longer
FLUSH_S = 3.0  # of wall time between writes, which is what a kill can lose


def rigs_for(plan: Plan) -> list[Rig]:
    rigs = [plan.mission.rig(plan)] if plan.mission else []
    return [*rigs, GroundTrack(plan)] if plan.scenario.upkeep.ground_track else rigs


def fly(
    plan: Plan,
    crew: Crew,
    writer: RunWriter | None = None,
    threads: int = 1,
    on_progress: Callable[[float], None] = lambda part: None,
) -> dict[str, Any]:
    """Returns the summary. However the flight ends, what was flown is written and the summary says if it is whole."""
    tally, started = Tally(plan, crew.fsw), time.perf_counter()
    rigs = rigs_for(plan)
    with closing(make_world(plan, crew.external)) as world:
        if writer:
            writer.begin()

        def keep_records() -> None:
            with interrupts_held():
                records = world.drain()
                tally.add(records)
                for rig in rigs:
                    rig.add(records)
                if writer:
                    writer.add(records)

        def conclude(error: str | None) -> dict[str, Any]:
            with interrupts_held():
                summary = tally.summary(world, time.perf_counter() - started, error) | dict(crew.summary_fields())
                for rig in rigs:
                    summary |= rig.fields()
                    if writer:
                        writer.add_tables(rig.tables())
                summary["requirements"] = judge(plan.scenario.requirements, summary)
                if writer:
                    writer.finish(summary)
            return summary

        try:
            _fly_to_the_end(plan, crew, rigs, world, threads, keep_records, on_progress)
            keep_records()
        except BaseException as error:
            with suppress(RunError):  # a full disk must not hide the first cause
                keep_records()
            with suppress(RunError):
                conclude("interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or repr(error))
            raise
        return conclude(None)


def _fly_to_the_end(
    plan: Plan,
    crew: Crew,
    rigs: list[Rig],
    world: World,
    threads: int,
    keep_records: Callable[[], None],
    on_progress: Callable[[float], None],
) -> None:
    stride_us, kept_at = plan.tables.tick_us, time.monotonic()
    air_until_us = 0 if plan.atmosphere.varies else plan.duration_us
    ticking = [rig for rig in rigs if rig.each_tick]
    outside = bool(crew.external or ticking)
    while world.status is Status.RUNNING:
        now_us = world.time_us
        if now_us >= air_until_us:
            world.set_air(now_us, plan.atmosphere.block(now_us, world.states()[0]))
            air_until_us = now_us + BLOCK_US
        if outside:
            _tick(crew, ticking, world)
        else:
            stride_us = _stride(world, min(now_us + stride_us, air_until_us), threads, plan)
        if world.records_full() or time.monotonic() - kept_at > FLUSH_S:
            keep_records()
            kept_at = time.monotonic()
        on_progress(world.time_us / plan.duration_us)
    if world.status is not Status.FINISHED:
        raise RunError(_failure(plan, world))


def _stride(world: World, until_us: int, threads: int, plan: Plan) -> int:
    """Flies in the C loop, and returns how far the next call should go: a tick's cost varies widely."""
    from_us, started = world.time_us, time.perf_counter()
    world.run(until_us, threads)
    growth = CALL_S / max(time.perf_counter() - started, CALL_S / 8)
    ticks = int(growth * (world.time_us - from_us) / plan.tables.tick_us)
    return plan.tables.tick_us * max(1, min(ticks, NATIVE_STEPS_PER_CALL // plan.deputies))


def _tick(crew: Crew, rigs: list[Rig], world: World) -> None:
    for rig in rigs:
        rig.prepare(world)
    world.sense()
    powered: Mapping[int, Inputs] = {deputy: inputs for deputy in crew.computers if (inputs := world.inputs(deputy))}
    for rig in rigs:
        powered = rig.sense(powered)
    asked = crew.step(powered)
    for deputy, outputs in asked.items():
        world.command(deputy, outputs)
    for rig in rigs:
        rig.act(world, asked)
    if crew.chief and (inputs := world.inputs(0)) and (news := crew.chief.step(inputs)):
        world.announce(news)
    world.advance()


def _failure(plan: Plan, world: World) -> str:
    seconds = max(world.time_us - plan.tables.tick_us, 0) / 1e6
    who, when = (
        f"deputy {world.progress()['culprit']}",
        f"at t = {seconds:.0f} s (orbit {seconds / plan.orbit_s:.1f})",
    )
    if world.status is Status.REENTERED:
        return f"{who} fell below 100 km {when}; raise the orbit or shorten the run"
    limit_m = plan.scenario.control.divergence_m
    return f"{who} diverged {when}: it is over {limit_m:g} m from its slot (control.divergence_m)"
