"""The flight modes, from the most ordinary to the gravest, which is the one that survives thinning."""

import numpy as np
import pyarrow as pa

from sim.report.charts import Array

COLOURS = {
    "keep": "#cfe0f5",
    "acquire": "#8a97a6",
    "coast": "#4fb8a8",
    "recover": "#f0a830",
    "passive": "#a583dc",
    "adrift": "#e5484d",
    "unpowered": "#39424e",
}
NAMES = list(COLOURS)
ADRIFT, UNPOWERED = NAMES.index("adrift"), NAMES.index("unpowered")


def ranks(column: pa.ChunkedArray) -> Array:
    """A column of mode names as places in NAMES."""
    coded = column.combine_chunks().dictionary_encode()
    lookup = np.array([NAMES.index(name) for name in coded.dictionary.to_pylist()] + [UNPOWERED], np.uint8)
    return lookup[coded.indices.fill_null(-1).to_numpy()]  # type: ignore[no-any-return]
