"""The guard alone."""

from plcgen.control.advisor.base import AdvisorBase
from plcgen.control.controller import SETTINGS_SCANS, Controller
from plcgen.control.guard.guard import Guard
from plcgen.control.memory import MEMORY_FORMAT, Memory
from plcgen.control.settings import Settings
from plcgen.plc import BOOL, DINT, REAL, Input, copy_into, rem

_OF_THE_ADVISOR = (
    *("feed_sequence", "feed_kind", "feed_zone", "feed_day", "feed_hour", "feed_count", "feed_check", "feed_values"),
    *(
        "demand",
        "forecast",
        "price",
        "plan_feasible",
        "plan_flow",
        "energy_kwh",
        "cost",
        "feed_answered",
        "feed_result",
    ),
    *("next_start_s", "predicted_level", "advisor", "seal", "peaks", "today", "page", "chunk", "scada"),
)


class PumpControl(Controller):
    """Level control and pump protection for a station. Call it on every scan.

    It follows a request from outside where that is safe. With none, the pumps run on their level triggers.
    Arrays have one element a tank, or one a pump, in the order of the station file.
    """

    request_valid: Input[list[BOOL]]  # For each tank: follow the request. Clear it when its sender falls silent.
    request_state: Input[list[DINT]]  # For each tank, the row of its states table to run. 0 is all off.

    def __init__(self, settings: Settings, guard: Guard, like: AdvisorBase, memory: Memory) -> None:
        """It has no advisor, whatever `like` is."""
        super().__init__(settings, guard, like, memory)
        self.request_valid, self.request_state = [False] * self.TANKS, [0] * self.TANKS
        vars(self).update(dict.fromkeys(_OF_THE_ADVISOR))
        vars(settings).update(planning=None)

    def scan(self) -> None:
        if self.guard.site.checksum != self.settings.site.checksum:
            copy_into(self.guard.site, self.settings.site)
        else:
            self._call_guard()
            self.scans = rem(self.scans + 1, SETTINGS_SCANS)
            if self.scans == 0 or not self.guard.started:
                self.settings.scan()
            if self.guard.started:
                self.retained.version = MEMORY_FORMAT
                self._show_and_retain()

    def _request(self, number: DINT) -> None:
        self.operator.advised.valid = self.request_valid[number]
        self.operator.advised.state = self.request_state[number]
        self.operator.advised.demand = REAL(-1)
