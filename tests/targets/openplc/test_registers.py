"""The register map."""

import csv
import io
import re

import pytest

from plcgen.configure.controller import assemble_controller
from plcgen.control import signals
from plcgen.control.controller import Controller
from plcgen.errors import InputError
from plcgen.plc import Role, fields, roles
from plcgen.targets.openplc.addresses import SIGNALS, STATION_LINK_LOST, modbus_address
from plcgen.targets.openplc.registers import check_fit, register_csv, registers
from tests.field.stations import station, zones
from tests.support import ROOT

# As first released: the name, the location for the first tank and pump, and the steps to the next. Only ever add.
RELEASED = """
level_counts:UINT:IW0+2+0 flow_counts:UINT:IW1+2+0 high_float:BOOL:IX0+64+0 low_float:BOOL:IX1+64+0
dry_run:BOOL:IX2+64+0 running:BOOL:IX4+64+3 in_hand:BOOL:IX5+64+3 unavailable:BOOL:IX6+64+3 run:BOOL:QX0+16+1
speed_counts:UINT:QW0+16+1 build:INT:MW0+0+0 map_version:INT:MW1+0+0 tanks:INT:MW2+0+0 heartbeat:INT:MW3+0+0
active_mode:INT:MW4+0+0 station_alarms:WORD:MW5+0+0 memory_state:INT:MW6+0+0 busy:INT:MW7+0+0 scan_ms:INT:MW8+0+0
mode:INT:MW32+0+0 acknowledge:INT:MW33+0+0 memory_request:INT:MW34+0+0 status:INT:MW64+16+0 alarms:WORD:MW65+16+0
plan_feasible:INT:MW66+16+0 pumps:INT:MW67+16+0 pump_command:INT:MW256+96+6 pump_running:INT:MW257+96+6
pump_failed:INT:MW258+96+6 pump_mode:INT:MW259+96+6 out_of_service:INT:MW260+96+6 checksum:DWORD:MD0+0+0
energy_kwh:DINT:MD1+0+0 cost:DINT:MD2+0+0 price:REAL:MD3+0+0 clock_day:DINT:MD4+0+0 clock_second:DINT:MD5+0+0
scan_us:DINT:MD6+0+0 worst_scan_us:DINT:MD7+0+0 memory_counter:DINT:MD8+0+0 station_key:DINT:MD9+0+0
feed_answered:DINT:MD30+0+0 feed_result:DINT:MD31+0+0 feed_sequence:DINT:MD32+0+0 feed_kind:DINT:MD33+0+0
feed_zone:DINT:MD34+0+0 feed_day:DINT:MD35+0+0 feed_hour:DINT:MD36+0+0 feed_count:DINT:MD37+0+0
feed_check:REAL:MD38+0+0 feed_values:REAL:MD39+0+0 level_used:REAL:MD256+48+0 min_level:REAL:MD257+48+0
max_level:REAL:MD258+48+0 demand:REAL:MD259+48+0 forecast:REAL:MD260+48+0 plan_flow:REAL:MD280+48+0
pump_speed:REAL:MD640+48+3 pump_hours:DINT:MD641+48+3 pump_starts:DINT:MD642+48+3
"""
DOCS = ROOT / "docs" / "registers.md"


def _rows(station):
    return {row["name"]: row for row in csv.DictReader(io.StringIO(register_csv(station)))}


def test_addresses_stay_put():
    now = {f"{s.name}:{s.kind}:{s.area}{s.first}+{s.tank_step}+{s.pump_step}" for s in SIGNALS.values()}
    assert set(RELEASED.split()) <= now


def test_the_largest_station_has_no_overlap():
    largest = zones(8, 16, "openplc.first_byte=960", "openplc.first_word=896")
    located = registers(largest)
    assert len({each.location for each in located}) == len({each.name for each in located}) == len(located)
    assert max(int(re.search(r"\d+", each.location)[0]) for each in located) <= 1023


@pytest.mark.parametrize(
    ("tanks", "overrides", "problem"),
    [
        (8, ["first_byte=100"], r"ends at %IX149.7, and t6_p4_\w+ would lie at %IX150.0.*tank_bytes to as little as 3"),
        (2, ["first_word=498"], "ends at %IW499, and t1_level_counts would lie at %IW500"),
        (2, ["tank_bytes=2"], "both at %IX2.*Raise openplc.tank_bytes"),
        (1, ['links=[{input="%IX0.3", output="%QX0.1"}]'], "t0_p1_run and link0_output are both at %QX0.1"),
    ],
)
def test_a_map_that_does_not_fit_is_refused(tanks, overrides, problem):
    many = zones(tanks, 5, *(f"openplc.{each}" for each in overrides))
    with pytest.raises(InputError, match=problem):
        check_fit(many, registers(many), 3)


@pytest.mark.parametrize(("runtime", "tank_bytes"), [(3, 6), (4, 8)])
def test_eight_tanks_fit_on_v4_or_when_packed(runtime, tank_bytes):
    many = zones(8, 2, "openplc.first_byte=100", f"openplc.tank_bytes={tank_bytes}")
    check_fit(many, registers(many), runtime)
    assert _rows(many)["t7_high_float"]["location"] == f"%IX{100 + 7 * tank_bytes}.0"


@pytest.mark.parametrize("link", ['{input="%QX0.1"}', '{input="%IX0.8"}', '{input="%IW1024"}', '{output="%QW1"}'])
def test_a_link_needs_the_location_of_an_input(link):
    with pytest.raises(InputError, match="input"):
        station(f"openplc.links=[{link}]")


def test_every_port_has_a_register():
    """To give a new one its register, add a line to SCADA in plcgen/targets/openplc/addresses.py."""
    by_the_program = {"elapsed_ms", "memory_dropped", "update_incomplete", "level", "floating_level", "metered_flow"}
    wired = {signal.wire.partition("[")[0].removeprefix("controller.") for signal in SIGNALS.values()}
    ports = {
        name for name, role in roles(assemble_controller(zones(2, 2))).items() if role in (Role.INPUT, Role.OUTPUT)
    }
    assert ports - wired == by_the_program


def test_addresses_do_not_depend_on_the_rest_of_the_station():
    small, large = _rows(zones(2, 1)), _rows(zones(4, 5))
    assert all(large[name] == row for name, row in small.items())


def test_csv():
    rows = _rows(station('station.pumps=[{name="=1+1", flow=50, power=10}]', "openplc.first_byte=100"))
    wanted = ("table", "address", "reference", "size", "type", "word_order", "access", "location")
    cells = {name: [row[column] for column in wanted] for name, row in rows.items()}
    assert cells["t0_level_used"] == ["holding register", "2560", "402561", "2", "REAL", "high first", "read", "%MD256"]
    assert cells["mode"] == ["holding register", "1056", "401057", "1", "INT", "", "read/write", "%MW32"]
    assert cells["t0_p0_run"] == ["coil", "800", "000801", "1", "BOOL", "", "read", "%QX100.0"]
    assert rows["t0_p0_run"]["of"] == "'=1+1"
    assert "t0_flow_counts" not in rows


def _docs_row(signal):
    scale = 2 if signal.area == "MD" else 1
    steps = [f"{scale * step}{of}" for step, of in ((signal.tank_step, "t"), (signal.pump_step, "p")) if step]
    address = "+".join([str(modbus_address(signal.area, signal.first)), *steps]).replace("+1p", "+p")
    table = f"%{signal.area} " if signal.area[0] != "M" else ""
    marks = f" x{signal.length}" * (signal.length > 1) + ", write" * (signal.written and not table)
    return f"| `{signal.name}` | {table}{address} | {signal.kind}{marks} | {signal.meaning} |"


def test_the_docs_list_every_signal():
    """If it fails, it shows the row to paste."""
    rows = re.findall(r"(?m)^\| `\w+` \| (?:%\w\w )?\d.*", DOCS.read_text(encoding="utf-8"))
    ports = {each.name for each in fields(Controller)}  # Their meanings may stand on the controller's page alone.
    short = {
        _docs_row(each).rsplit("|", 2)[0] + "|": _docs_row(each) for each in SIGNALS.values() if each.name in ports
    }
    assert {short.get(row, row) for row in rows} == set(map(_docs_row, SIGNALS.values()))


def test_the_controller_leaves_the_bit_of_a_lost_link_free():
    assert STATION_LINK_LOST not in [value for name, value in vars(signals).items() if name.startswith("STATION_")]
