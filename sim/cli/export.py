"""`swarmkeep export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sim.cli.options import Force, RunFolder
from sim.outputs import check_new_file, whole_file


def export(
    folder: RunFolder,
    csv: Annotated[
        Path, typer.Option("--csv", metavar="FILE", help="Every body's inertial states; sat 0 is the chief.")
    ],
    force: Force = False,
) -> None:
    """Write a run's trajectories in a standard format."""
    import numpy as np

    from sim.runfolder import open_run
    from sim.states import COLUMNS, format_states

    run = open_run(folder)
    check_new_file(csv, force)
    with whole_file(csv) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(",".join(COLUMNS) + "\n")
        for chunk in run.chunks("telemetry", COLUMNS):
            file.write(format_states(np.column_stack([chunk[name].to_numpy() for name in COLUMNS])))
    note = "" if run.summary.get("complete") else f" The run is incomplete: {run.summary.get('error')}"
    print(f"Wrote {csv}.{note}", file=sys.stderr)
