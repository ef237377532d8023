"""What the station file says of any minute."""

import copy

from plcgen.control.schedulers.scheduler import INFINITY
from plcgen.control.settings import Holidays, Planning, Site, Supply
from plcgen.control.timetable import Calendar, ChargePeriods, Timetable, Windows
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, Input, Output, copy_into


class SlotLimits(Block):
    """The price at one minute, and any limits of a slot that begins then."""

    SLOT_MINUTES: Const[DINT]

    holidays: Input[Holidays | None]
    supply: Input[Supply | None]
    planning: Input[Planning]
    tank: Input[DINT]
    day: Input[DINT]  # Days since 1970-01-01.
    minute: Input[DINT]  # Since midnight.
    begins_slot: Input[BOOL]  # Work out the last four outputs too.

    price: Output[REAL]  # Per kWh.
    cap: Output[REAL | None]  # kW.
    rationed: Output[BOOL | None]
    quiet_cost: Output[REAL | None]  # Money for any pumping.
    target: Output[REAL | None]  # The least volume at the slot's end, m3.
    charges: Output[WORD | None]  # The demand charges that apply, a flag each.

    calendar: Calendar | None
    tariff: Timetable | None
    caps: Timetable | None
    rations: Windows | None
    quiet_hours: Windows | None
    targets: Windows | None
    charge_periods: ChargePeriods | None

    def __init__(self, site: Site, planning: Planning, calendar: Calendar, slot_minutes: int) -> None:
        self.SLOT_MINUTES = slot_minutes
        self.holidays, self.supply, self.planning = copy.deepcopy((site.holidays, site.supply, planning))
        supply = site.supply or Supply()
        self.tariff, self.caps = (
            Timetable(copy.deepcopy(periods)) if periods else None for periods in (planning.tariff, supply.power_cap)
        )
        self.rations, self.quiet_hours, self.targets = (
            Windows(copy.deepcopy(periods)) if periods else None
            for periods in (supply.rationed, planning.quiet_hours, planning.target_volumes)
        )
        charges = planning.charges
        self.charge_periods = ChargePeriods(copy.deepcopy(charges.periods), len(charges.price)) if charges else None
        readers = {"cap": self.caps, "rationed": self.rations, "quiet_cost": self.quiet_hours, "target": self.targets}
        self.charges = 0 if charges else None
        vars(self).update({name: None for name, reader in readers.items() if not reader})
        self.calendar = calendar if self.tariff or charges or any(readers.values()) else None

    def scan(self) -> None:
        if self.tariff is None:
            self.price = self.planning.price
        if self.calendar is None:
            return
        if self.calendar.holidays is not None and self.holidays is not None:
            copy_into(self.calendar.holidays, self.holidays)
        self.calendar.day = self.day
        self.calendar.scan()
        if self.tariff is not None and self.planning.tariff is not None:
            copy_into(self.tariff.periods, self.planning.tariff)
            copy_into(self.tariff.day, self.calendar.kind)
            self.tariff.minute = self.minute
            self.tariff.otherwise = self.planning.price
            self.tariff.scan()
            self.price = self.tariff.amount
        if self.caps is not None and self.supply is not None and self.supply.power_cap is not None:
            copy_into(self.caps.periods, self.supply.power_cap)
            copy_into(self.caps.day, self.calendar.kind)
            self.caps.minute = self.minute
            self.caps.otherwise = INFINITY
            self.caps.scan()
            self.cap = self.caps.amount

        if self.rations is not None and self.supply is not None and self.supply.rationed is not None:
            if self.begins_slot:
                copy_into(self.rations.periods, self.supply.rationed)
                copy_into(self.rations.day, self.calendar.kind)
                self.rations.tank = self.tank
                self.rations.first_minute = self.minute
                self.rations.last_minute = self.minute + self.SLOT_MINUTES - 1
                self.rations.scan()
                self.rationed = self.rations.amount > 0
        if self.quiet_hours is not None and self.planning.quiet_hours is not None and self.begins_slot:
            copy_into(self.quiet_hours.periods, self.planning.quiet_hours)
            copy_into(self.quiet_hours.day, self.calendar.kind)
            self.quiet_hours.first_minute = self.minute
            self.quiet_hours.last_minute = self.minute + self.SLOT_MINUTES - 1
            self.quiet_hours.scan()
            self.quiet_cost = self.quiet_hours.amount
        if self.targets is not None and self.planning.target_volumes is not None and self.begins_slot:
            copy_into(self.targets.periods, self.planning.target_volumes)
            copy_into(self.targets.day, self.calendar.kind)
            self.targets.tank = self.tank
            self.targets.first_minute = self.minute
            self.targets.last_minute = self.minute + self.SLOT_MINUTES - 1
            self.targets.scan()
            self.target = self.targets.amount
        if self.charge_periods is not None and self.planning.charges is not None and self.begins_slot:
            copy_into(self.charge_periods.periods, self.planning.charges.periods)
            copy_into(self.charge_periods.day, self.calendar.kind)
            self.charge_periods.first_minute = self.minute
            self.charge_periods.last_minute = self.minute + self.SLOT_MINUTES - 1
            self.charge_periods.scan()
            self.charges = self.charge_periods.flags
