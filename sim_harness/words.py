"""What every verdict says in the same words."""

DO_NOT_USE = "Do not put this code on a PLC."
UNTESTED = (
    "Some edits did not run, or use the site's own signals, addresses or task. All else passed. Test those on the PLC. "
    "To have wiring tested here, name the signals in the station file's [io] table and generate again."
)
