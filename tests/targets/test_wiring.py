"""The `[io]` table, from the station file to the tags of each target's main program."""

import functools
import re
import struct
import threading
from pathlib import Path

import pytest

from benchmarks.support.vendor_files import VENDORS
from plcgen.control.ports import ControllerPorts
from plcgen.errors import InputError
from plcgen.generate import _generate
from plcgen.station import load_station
from plcgen.targets import TARGETS, Project
from plcgen.targets.folder import write_folder
from plcgen.targets.openplc.registers import check_fit, lamps, registers
from plcgen.targets.wiring.connections import connect, ports_of
from plcgen.transpile import transpile
from sim_harness.check.wiring import compare_wiring
from sim_harness.cosim import images
from sim_harness.cosim.program import Program
from sim_harness.field.rig import FieldRig
from sim_harness.plants.scenario import Scenario
from sim_harness.verify.runs import run_plc
from st_runtime import load
from tests.support.engines import engines
from tests.targets import stations

WIRED = Path(__file__).with_name("wired.toml")
generated = functools.partial(stations.generated, WIRED)


class Echo(ControllerPorts):
    """The controller's ports, with logic that is quick to build."""

    def __init__(self):
        super().__init__(1, 2)

    def scan(self) -> None:
        self.level_used[0] = self.level[0]
        self.pump_speed[0] = self.level[0] - 2
        self.pump_starts[0] += self.elapsed_ms
        self.alarms[0] = 4 if self.low_float[0] else 0
        for pump in range(2):
            self.pump_command[pump] = self.pump_running[pump] != (self.pump_mode[pump] == self.mode)


@functools.cache
def echo(target, *overrides):
    block, project = Echo(), Project("wired", "Echo", station=load_station(WIRED, overrides))
    return _generate(block, transpile(block), TARGETS[target], project, None)


def connections(target, *overrides):
    station = load_station(WIRED, overrides)
    return {
        each.tag: each for each in connect(station, ports_of(echo("iec").program.root), TARGETS[target].tags, target)
    }


def verified(program, engine="builtin"):
    with program.load_compared(engine) as plc:
        return run_plc(Scenario(load_station(WIRED)), program, plc, engine)


# On each target, some tags take the forms that only it has.
OWN_FORMS = {
    "iec": ["io.level.tag=%IW3", "io.pump_command.0=%qx0.1"],
    "plcopen": ["io.pump_running.Duty=%IX1.7", "io.level.type=UINT"],
    "codesys": ["io.level.tag=GVL_Io.Analog[2]", "io.pump_running.Duty=GVL_Io.Inputs.3", "io.level.type=WORD"],
    "twincat": ["io.pump_command.0=GVL.P1.Start"],
    "siemens": ["io.level.tag=Füllstand 1", "io.pump_command.0=Pumps.P 1.Start", "io.pump_running.Duty=Inputs.%X3"],
    "rockwell": ["io.level.tag=Local:2:I.Ch[0].Data", "io.pump_command.0=Local:1:O.Data.0"],
    "schneider": ["io.level.tag=Rack1.ANA_CH_IN[0].VALUE", "io.pump_running.Duty=Inputs.3"],
}


@pytest.mark.parametrize("target", ["iec", *VENDORS])
def test_every_form_of_tag_runs_from_the_files(target, tmp_path):
    code = echo(target, *OWN_FORMS[target])
    write_folder(tmp_path, code.files)
    run = compare_wiring(Program.of(code, tmp_path / code.code[0]))
    assert run.failure is None and run.coverage.statement_share > 0.8
    assert all(each.tag in code.text for each in code.connections)


@pytest.mark.parametrize("target", ["iec", "schneider"])  # benchmarks/targets.py runs them all.
def test_a_wired_station_verifies_from_its_files(target, tmp_path):
    code = generated(target, *OWN_FORMS[target])
    write_folder(tmp_path, code.files)
    run = verified(Program.of(code, tmp_path / code.code[0]))
    assert (run.failure, run.equivalent) == (None, True)
    assert run.max_scan_operations <= code.needs.worst_scan


@engines("matiec")
def test_it_runs_on_matiec_in_the_steps_of_the_transmitter(engine):
    with engine.selected(), Program.of(echo("iec", *OWN_FORMS["iec"])).load_compared(engine.name) as plc:
        assert plc.stepper(["level"], ["level_used"])(struct.pack("<f", 1.50001)) == struct.pack("<f", 1.5)


def test_the_tags_mean_what_the_table_says():
    """Without the harness's model of the field."""
    with load("builtin", echo("iec").text, "Main") as plc:
        given = {"lt101": 11_520, "ft101": 10.0, "lsl101_wet": True, "p2_stopped": True, "p2_hand": True}
        images.write(plc, given | {"interval_ms": 40_000, "scada_mode": 0})
        plc.stepper([], [])(b"")
        ports = ("level", "metered_flow", "low_float", "pump_running", "pump_mode")
        found = images.read(plc, [f"instance.{each}" for each in ports])
        assert list(found.values()) == [(2.5,), (36.0,), (False,), (False, False), (0, 1)]
        found = images.read(plc, ["p1_start", "p2_stop", "p1_speed", "level_cm", "p1_starts"])
        assert list(found.values()) == [True, True, 12_000, 250, 32_767]
        for counts in (-700, 29400, 32767):  # 3.6 mA, 21 mA and an S7's overflow.
            assert plc.stepper(["lt101"], ["instance.level"])(struct.pack("<i", counts)) == struct.pack("<f", -6)


@pytest.mark.parametrize(
    ("target", "old", "new", "variable"),
    [
        ("iec", "P2_Stop := NOT ", "P2_Stop := ", "pump_command[1]"),
        ("iec", "27648.0", "13824.0", "level"),
        ("schneider", ":= NOT P2_Stopped;", ":= FALSE;", "pump_running"),
        ("rockwell", "echo_io.pump_running[0] := P1_Run;", "", "pump_running"),
    ],
)
def test_a_wrong_line_of_wiring_is_found(target, old, new, variable, tmp_path):
    code = echo(target)
    assert old in code.text
    write_folder(tmp_path, {name: text.replace(old, new) for name, text in code.files.items()})
    assert variable in compare_wiring(Program.of(code, tmp_path / code.code[0])).failure.message


def test_an_output_that_never_changed_is_not_vouched_for():
    program = Program.of(echo("iec", "io.feed_result=Feed_Result"))
    run = compare_wiring(program)
    missed = [program.text.split("\n")[each.line - 1] for each in run.coverage.statements if not each.reached]
    assert run.failure is None
    assert any("Feed_Result :=" in each for each in missed) and not any("P1_Start :=" in each for each in missed)


def test_tags_are_in_the_units_of_the_file():
    ports = (
        "level",
        "min_level",
        "max_level",
        "level_used",
        "metered_flow",
        "demand",
        "forecast",
        "price",
        "plan_flow",
    )
    table = ", ".join(f'{port} = ["t_{port}"]'.replace('["t_price"]', '"t_price"') for port in ports)
    found = connections("iec", f"io={{{table}}}", "units.length=ft")
    assert [each.factor for each in found.values()] == pytest.approx([0.3048] * 4 + [3.6] * 3 + [None, 3.6])


def test_what_is_left_unwired_is_named():
    (warning,) = echo("iec", "io.pump_command=['P1_Start']").warnings
    assert "no tag for pump_command of Assist, clock_day, clock_second." in warning
    (warning,) = echo("schneider").warnings
    assert "P2_Stop is inverted, so Assist will run whenever the PLC stops" in warning


@pytest.mark.parametrize(
    ("target", "override", "message"),
    [
        ("iec", "io=3", "must be a table"),
        ("iec", "io.levle=LT", "Did you mean `level`?"),
        ("iec", "io.update_incomplete=Lamp", "no such input or output"),
        ("iec", "io.level.invrt=true", "Did you mean `invert`?"),
        ("iec", "io.level={raw=[0,1]}", "io.level.tag (from --set): missing"),
        ("iec", "io.level.raw=[5,5]", "two numbers that differ"),
        ("iec", "io.level.raw=[5,1]", "must rise"),
        ("iec", "io.level.scale=2", "cannot go with `raw`"),
        ("iec", "io.level={tag='a',type='INT'}", "needs scaling"),
        ("iec", "io.level={tag='a',type='INT',raw=[0,65535]}", "does not fit a INT"),
        ("iec", "io.level.invert=true", "swap the two ends"),
        ("iec", "io.demand={tag='a',raw=[0,100]}", "needs `range`"),
        ("iec", "io.mode.scale=2", "only a REAL can be scaled"),
        ("iec", "io.mode=['a']", "mode is one value"),
        ("iec", "io.pump_running='a'", "a table with the keys 'Duty', 'Assist'"),
        ("iec", "io.pump_running={Dutty='a'}", "Did you mean `Duty`?"),
        ("iec", "io.pump_running=['a','b','c']", "at most 2 tags"),
        ("iec", "io.pump_mode=['a']", "cannot go with pump_mode"),
        ("iec", "io.busy=p1_start", "also the tag of pump_command"),
        ("iec", "io.busy=%IX0.0", "begins with %QX"),
        ("iec", "io.busy=GVL.Busy", "is no tag on iec"),
        ("iec", "io.busy=Step", "reserved word on iec"),
        ("codesys", "io.busy='a; b := 1'", "is no tag on codesys"),
        ("twincat", "io.price=Word1.3", "is one bit"),
        ("siemens", """io.busy='a" := TRUE; "b'""", "is no tag on siemens"),
        ("rockwell", "io.busy=" + "a" * 41, "at most 40 characters"),
        ("rockwell", "io.busy=a__b", "is no tag on rockwell"),
        ("rockwell", "io.level.type=UINT", "cannot be a UINT on rockwell"),
        ("schneider", "io.busy=" + "a" * 33, "at most 32 characters"),
        ("schneider", "io.busy=Mast", "reserved word on schneider"),
    ],
)
def test_a_bad_table_gets_a_message(target, override, message):
    with pytest.raises(InputError, match=re.escape(message)):
        connections(target, override)


def test_an_error_names_the_line_and_a_name_of_ours_is_refused():
    line = WIRED.read_text(encoding="utf-8").split("\n").index('station_alarms = "Station_Alarms"') + 1
    assert str(connections("iec")["Station_Alarms"].wire.error("x")).endswith(f"line {line}: io.station_alarms: x")
    with pytest.raises(InputError, match="the generated code has its own Echo"):
        echo("codesys", "io.busy=Echo.Busy")


OPENPLC = ("io.pump_running.Duty=%IX100.3", "io.alarms.tag=%QX7.1", "io.alarms.invert=true")


@pytest.mark.parametrize("target", ["openplc", "openplc4"])
def test_openplc_names_moves_and_inverts_its_terminals(target):
    code = generated(target, *OPENPLC)
    text = " ".join(code.text.split())
    for line in ("LT101 AT %IW0 : INT;", "t0_p0_running AT %IX100.3 : BOOL;", "alarms_0_io AT %QX7.1 : BOOL;"):
        assert line in text
    assert "P2_Stop,coil,1," in code.files["wired-registers.csv"]
    assert "Scada_Mode" in code.warnings[0] and "LT101" not in code.warnings[0]


def test_openplc_pumps_through_the_sites_terminals():
    with load("builtin", generated("openplc", *OPENPLC).text, "Main") as plc:
        rig = FieldRig(load_station(WIRED, OPENPLC), plc, threading.Lock())
        rig.set_input("pump_mode", [0, 2])
        seconds = (rig.scan(1000, 19_730, second, [1.0], [0.0]) for second in range(400))
        assert any(each.speeds == (1.0, 0.0) for each in seconds)
        tags = {"lt101": 4608, "lsl101_wet": True, "p2_ready": False, "p1_start": True, "p2_stop": True}
        ports = {"controller.level": (1.0,), "controller.low_float": (False,), "controller.pump_mode": (0, 2)}
        assert images.read(plc, [*tags, *ports]) == tags | ports
        alarms, lamp = images.read(plc, ["controller.alarms", "alarms_0_io"]).values()
        assert lamp == (alarms == (0,))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("io.level={tag='a',type='REAL'}", "a count of 16 bits"),
        ("io.pump_running.Duty=%IX0.1", "both at %IX0.1"),
        ("io.pump_running.Duty=%MX0.0", "Give a location in %IX"),
    ],
)
def test_openplc_refuses(override, message):
    station = load_station(WIRED, [override])
    with pytest.raises(InputError, match=message):
        check_fit(station, registers(station), 3)


def test_openplc_refuses_a_name_that_it_has_and_a_location_without_a_terminal():
    with pytest.raises(InputError, match="has another Heartbeat"):
        generated("openplc", "io.pump_running.Duty=Heartbeat")
    with pytest.raises(InputError, match="has no terminal"):
        list(lamps([connections("openplc", "io.mode.tag=%IW9")["%IW9"]], []))
