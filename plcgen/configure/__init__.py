"""From a checked station to the reference's blocks, with its constants."""

from plcgen.configure.budget import fit_controller, fit_scheduler
from plcgen.configure.controller import assemble_controller
from plcgen.configure.schedulers import lone_scheduler
from plcgen.control.controller import Controller
from plcgen.control.schedulers.scheduler import Scheduler
from plcgen.station.model import Station
from plcgen.transpile import Program

__all__ = ["build_controller", "build_program", "build_scheduler"]


def build_controller(station: Station) -> Controller:
    """The station's controller, with as much work in each scan as its budget allows."""
    return build_program(station)[0]


def build_program(station: Station) -> tuple[Controller, Program]:
    """The same, with the program that had to be transpiled to fit it."""
    controller = assemble_controller(station)
    return controller, fit_controller(controller, station)


def build_scheduler(station: Station, slots: int) -> Scheduler:
    """The scheduler alone, set up for one plan on the first tank's exact band. It still needs demand and price."""
    scheduler = lone_scheduler(station, slots)
    fit_scheduler(scheduler, station)
    return scheduler
