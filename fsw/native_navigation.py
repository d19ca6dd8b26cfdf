"""The flight C's filter behind the Python loop's seam, for long flights of laws that exist only in Python."""

from c_ext.flight_c import NativeFilter
from fsw.estimate import Burn, Estimate, Finding
from fsw.tables import NavTable
from hal.ports import Gnss
from hal.records import Inputs, Vector


class NativeNavigator:
    def __init__(self, table: NavTable) -> None:
        self._filter = NativeFilter(table)

    def expect(self, burn: Burn) -> None:
        self._filter.expect(burn.start_us, burn.end_us, burn.delta_v_m_s, burn.by_chief)

    def update(self, time_us: int, gnss: Gnss, slot: Vector) -> Estimate | None:
        raw = tuple(gnss.observations()), tuple(gnss.chief_observations())
        fields = self._filter.update(Inputs(time_us, 0.0, gnss.chief(), gnss.baseline(), *raw), slot)
        return None if fields is None else Estimate(finding=Finding[fields.pop("finding")], **fields)
