"""What the program needs of a PLC, and what is wired to it."""

from plcgen.station.model import Station
from plcgen.targets.cpus import CPUS, MOST_LOAD, Cpu
from plcgen.targets.openplc.registers import registers
from plcgen.targets.passes.needs import Needs
from plcgen.transpile import ir
from sim_harness.cosim.program import Program
from sim_harness.plants.pumps import pump_ranges
from sim_harness.report.page import Cell, Section, Table, Text, judged


def budget_section(station: Station, program: Program, largest_scan: int | None) -> Section:
    needs, control = program.generated.needs, station.control
    rows = [
        ("Data", f"{needs.data_bytes:,}", "bytes"),
        ("Of that, retained", f"{needs.retained_bytes:,}", "bytes"),
        ("Compiled code", f"{needs.code_bytes:,}", "bytes, an estimate"),
        ("Scan budget", f"{control.budget_for(needs.worst_scan):,}", f"operations, in a task of {control.scan_ms} ms"),
        ("Worst scan possible", f"{needs.worst_scan:,}", "operations, a bound worked out from the code's loops"),
        *([] if largest_scan is None else [("Largest scan seen", f"{largest_scan:,}", "operations")]),
    ]
    cpus = [_cpu_row(cpu, needs) for cpu in CPUS]
    caveat = "The times are estimates from vendors' figures, and were not measured on these CPUs."
    if program.file is not None:
        caveat += f" The memory and the bound are those of the generated code, not of {program.file.name}."
    head = ("CPU", "Worst scan", "Watchdog", "Load on the task", "Smallest work memory", "Retained memory")
    return Section("Memory and scan", [Table((), rows, figures=range(1, 2)), Table(head, cpus), Text(caveat, "note")])


def _cpu_row(cpu: Cpu, needs: Needs) -> tuple[str | Cell, ...]:
    retained, load, share = needs.retained_bytes, cpu.load(needs), cpu.memory_share(needs)
    time, room, watchdog = cpu.scan_ms(needs.worst_scan), cpu.retained_bytes, f"{cpu.watchdog_ms} ms"
    return (
        cpu.name,
        "no figure" if time is None else f"about {time:,.3g} ms",
        watchdog if time is None else judged(time <= cpu.watchdog_ms, f"within {watchdog}", f"OVER {watchdog}"),
        "no figure" if load is None else judged(load <= MOST_LOAD, f"{load:.0%}", f"{load:.0%}, TOO HIGH"),
        judged(share <= 1, f"{share:.0%} used", f"{share:.0%}, TOO LITTLE"),
        "no figure" if room is None else judged(retained <= room, f"within {room:,} bytes", f"OVER {room:,} bytes"),
    )


def ports_section(station: Station, program: Program) -> Section:
    root = program.generated.program.root
    indexes = [
        (f"[{number}] {zone.name}", f"[{at}] {pump.name}")
        for number, (zone, places) in enumerate(zip(station.zones, pump_ranges(station), strict=True))
        for at, pump in zip(places, zone.pumps, strict=True)
    ]
    tables = [
        Table(("Name", "Type", "Meaning"), [_port(each) for each in root.variables if each.section is section], caption)
        for section, caption in ((ir.Section.INPUT, "Inputs"), (ir.Section.OUTPUT, "Outputs"))
    ]
    about = f"Call one instance of {root.name} in every scan. Its arrays have an element for each tank or each pump."
    return Section("I/O list", [Text(about), Table(("Tank", "Pump"), indexes), *tables, _field_io(station)])


def _field_io(station: Station) -> Table:
    rows = [
        (Cell(each.location, "name"), Cell(each.name, "name"), each.owner, each.signal.meaning)
        for each in registers(station)
        if each.location.startswith(("%I", "%Q"))
    ]
    return Table(("Address", "Name", "Of", "Meaning"), rows, "Field I/O, as the openplc target wires it")


def _port(variable: ir.Variable) -> tuple[Cell, Cell, str]:
    kind = variable.type
    text = f"ARRAY[0..{kind.size - 1}] OF {kind.element.name}" if isinstance(kind, ir.ArrayType) else kind.name
    return Cell(variable.name, "name"), Cell(text, "name"), variable.comment
