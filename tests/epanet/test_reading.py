import gc
import subprocess
import sys
import tempfile
from contextlib import closing

import pytest

from plcgen.epanet import toolkit
from plcgen.epanet.model import Network
from plcgen.errors import InputError
from plcgen.station.bundled import bundled_network
from sim_harness.plants import open_plant
from tests.epanet.samples import SMALL, saved, small_station
from tests.support import data_file, missing

ACCENTED = SMALL.replace("P1", "Pompé€").replace("[TANKS]", "[TANKS] ; château")


def contents(path):
    with closing(Network(path)) as network:
        network.start_solver()
        network.solve()
        return network.nodes, network.links, network.tanks, network.number("getlinkvalue", network.pumps[0], 8)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_any_encoding_reads_alike(tmp_path, encoding, line_end):
    odd = saved(tmp_path, ACCENTED.lstrip().replace("\n", line_end).encode(encoding), "réseau 水 (1).inp")
    assert contents(odd) == contents(saved(tmp_path, ACCENTED))
    assert "Pompé€" in [link.name for link in contents(odd)[1].values()]


@pytest.mark.parametrize(("name", "encoding"), [("é" * 30, "cp1252"), ("水泵", "utf-8")])
def test_names_survive_recoding(tmp_path, name, encoding):
    with closing(Network(saved(tmp_path, SMALL.replace("P1", name).encode(encoding)))) as network:
        assert network.find_pump(name) == network.pumps[0]


@pytest.mark.parametrize(
    "additions",
    [
        "[OPTIONS]\nHydraulics Use absent.hyd\n",
        "[LEAKAGE]\n;Pipe Area\n\n[OPTIONS]\nBACKFLOW ALLOWED YES\n",
        "[LEAKAGE]\nMain 0 0.0\n[OPTIONS]\nPressure BAR\nBackflow Allowed No\n[CURVES]\nSpare 1 1 GENERIC\n",
        "[CONTROLS]\nLINK P1 CLOSED AT TIME 0 disabled\n",
        "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0\nTHEN PUMP P1 STATUS IS CLOSED\nPRIORITY 1\nDISABLED\n",
        ";" + "a long comment " * 200 + "\n",
        "[END]\n\x1a",
    ],
)
def test_what_does_not_change_the_network_is_passed_over(tmp_path, additions):
    assert contents(saved(tmp_path, SMALL + additions, "odd.inp")) == contents(saved(tmp_path, SMALL))


NEWER = [
    ("[LEAKAGE]\nMain 20 0.5\n", "pipe leakage"),
    ("[JUNCTIONS]\nEnd 0 5\n[VALVES]\nV Town End 100 PCV 50 1\n", "positional control valve"),
    ("[EMITTERS]\nTown 1\n[OPTIONS]\nBackflow Allowed No\n", "emitters without backflow"),
    ("[EMITTERS]\nTown 1\n[OPTIONS]\nPressure Bar\n", "pressures in BAR with flows in CMH"),
]


@pytest.mark.parametrize(("additions", "feature"), NEWER)
def test_a_feature_of_epanet_23_runs_there_or_is_refused_by_name(tmp_path, monkeypatch, additions, feature):
    path = saved(tmp_path, SMALL + additions)
    with monkeypatch.context() as patch:
        patch.setattr(toolkit, "newer_library", lambda: None)
        with pytest.raises(InputError, match=rf"(?s)EPANET 2.3.*line 2\d: .*{feature}.*pip install owa-epanet"):
            Network(path)
    if toolkit.newer_library() is None:
        missing("epanet23", "the owa-epanet package is not installed")
    with open_plant(small_station(tmp_path, additions)) as plant:
        plant.advance(3600, [0.0], [None], [1.0])
        assert (2 - plant.levels[0]) * 100 > 36.5  # The town alone draws 36.


def test_a_name_that_looks_like_an_option_stays(tmp_path):
    _, links, *_ = contents(saved(tmp_path, SMALL + "[JUNCTIONS]\nUser 0\n[PIPES]\nHydrant User Town 9 99 99\n"))
    assert "Hydrant" in [link.name for link in links.values()]


def test_values_are_metric():
    with closing(Network(bundled_network("net1"))) as network:
        tank = network.tanks[network.find_tank("2")]
    assert (tank.floor, tank.top, tank.diameter) == pytest.approx((30.48, 45.72, 15.3924))
    assert network.m3h_per_flow == pytest.approx(0.2271247)


def test_an_input_error_quotes_its_line(tmp_path):
    with pytest.raises(InputError) as error:
        Network(saved(tmp_path, SMALL.replace("Main Out T", "Main Out Tönk")))
    assert "undefined node Tönk in [PIPES] section\n    line 12: Main Out Tönk 500 200 130" in str(error.value)
    assert "small.inp" in str(error.value)


def test_an_invisible_character_is_shown(tmp_path):
    with pytest.raises(InputError, match=r"line 12: Main<U\+00A0>Out T"):
        Network(saved(tmp_path, SMALL.replace("Main Out", "Main\xa0Out")))


def test_an_error_in_a_rule_quotes_its_line(tmp_path):
    with pytest.raises(InputError, match="line 22: IF TANK Nope LEVEL ABOVE 3"):
        Network(saved(tmp_path, SMALL + "[RULES]\nRULE 1\nIF TANK Nope LEVEL ABOVE 3\nTHEN PUMP P1 STATUS IS OPEN\n"))


@pytest.mark.parametrize("lines", ["[TIMES]\nDuration 1:00:00:00", "[CONTROLS]\nLINK P1 OPEN AT TIME 1:2:3:4:5"])
def test_a_time_that_would_crash_epanet_is_refused(tmp_path, lines):
    with pytest.raises(InputError, match=r"(?s)line 21: .*hours:minutes:seconds"):
        Network(saved(tmp_path, SMALL + lines))


def test_many_errors_are_cut_short(tmp_path):
    with pytest.raises(InputError, match=r"and \d+ more$"):
        Network(saved(tmp_path, SMALL + "[PIPES]\n" + "".join(f"X{n} A B 1 1 1\n" for n in range(50))))


@pytest.mark.parametrize("data", [b"", b"time,flow\n1,2\n", bytes(range(256))])
def test_other_files_are_named_as_such(tmp_path, data):
    with pytest.raises(InputError, match="not an EPANET input file"):
        Network(saved(tmp_path, data))


def test_nothing_is_printed_or_left_behind(tmp_path, monkeypatch, capfd):
    scratch, work = tmp_path / "témp 水", tmp_path / "work"
    scratch.mkdir()
    work.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(work)
    good = saved(tmp_path, SMALL + "[REPORT]\nStatus Full\nFile out.rpt\n[OPTIONS]\nHydraulics Save out.hyd\n")
    contents(good)
    Network(good).start_solver()  # Dropped without being closed.
    with pytest.raises(InputError):
        Network(saved(tmp_path, SMALL + "[PIPES]\nnonsense\n", "bad.inp"))
    gc.collect()
    assert [*scratch.iterdir(), *work.iterdir()] == []
    assert capfd.readouterr() == ("", "")


def test_a_closed_network_raises_instead_of_crashing(tmp_path):
    network = Network(saved(tmp_path, SMALL))
    network.close()
    network.close()
    with pytest.raises(ValueError, match="closed"):
        network.solve()


def test_wntr_itself_is_not_imported():
    code = (
        "import sys; from plcgen.epanet import model; from plcgen.station import bundled;"
        "model.Network(bundled.bundled_network('Net1'));"
        "sys.exit('wntr' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("name", "tanks"), [("Florianopolis", 5), ("MICROPOLIS_v1", 1), ("OBCL-1", 0)])
def test_files_that_wntrs_reader_refuses(name, tanks):
    with closing(Network(data_file(f"networks/{name}.inp"))) as network:
        assert len(network.tanks) == tanks
