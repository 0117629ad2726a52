import io
import json
import subprocess
import sys
import zipfile

import pytest
from click.testing import CliRunner

from app.cli import vardar
from tests.grid.grids import FIRST, MK, RS, SECOND, two_countries
from tests.support.needs import conformance_data

GRID = two_countries()


@pytest.fixture
def ntc(tmp_path):
    def run(content, *options, sides=("RS", "MK")):
        (path := tmp_path / "model").write_bytes(content)
        arguments = ["ntc", str(path), "--from", sides[0], "--to", sides[1], *options]
        return CliRunner().invoke(vardar, arguments, catch_exceptions=False)

    return run


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


def test_the_command_prints_json_and_nothing_else(tmp_path):
    (path := tmp_path / "model.uct").write_bytes(GRID)
    options = "--from", "rs", "--to", "MK", "--load-flow", "dc", "--all-elements", "--json"

    done = subprocess.run(
        [sys.executable, "-m", "app.cli", "ntc", path, *options], capture_output=True
    )

    assert (done.returncode, done.stderr) == (0, b"")
    expected = {"max_shift_mw": 558, "base_exchange_mw": 100, "ttc_mw": 658, "trm_mw": 142}
    expected |= {"ntc_mw": 516, "limiting_element": FIRST, "outage": SECOND}
    assert json.loads(done.stdout).items() >= expected.items()


@pytest.mark.rule("XB A1/model")
@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + GRID,
        b"\r\n  \n" + GRID,
        GRID.replace(b"\n", b"\r\n\r\n") + b"\x1a",
        GRID.decode().encode("utf-16"),
        GRID.decode().replace(f"{MK} {'':12}", f"{MK} {'Скопје':12}").encode("cp1251"),
        GRID.decode().replace(f"{MK} {'':12}", f"{MK} {'Скопје':12}").encode(),
    ],
    ids=["bom", "empty first line", "dos", "utf-16", "cp1251", "cyrillic"],
)
def test_a_model_reads_the_same_however_it_is_spelled(ntc, content):
    assert "558  100  658  142  516" in ntc(content, "--load-flow", "dc").stdout


@pytest.mark.rule("XB A1/model")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            GRID.replace(b"YSPUR 11", b"YSPUR 21"),
            "row 12: The line “YSKOPJ11 YSPUR 21 1” joins 380 kV to 220 kV",
        ),
        (GRID.replace(b" 10.00", b" 10,00"), "row 9, column reactance: “10,00” is not a value"),
        (GRID.replace(b" 1100.0", b"    NaN"), "row 4, column active load"),
        (
            GRID.replace(b" 1100.0", b"  1100.0"),
            "row 4, column active load: The value is not within",
        ),
        (
            GRID.replace(f"{RS} {MK} 2".encode(), f"{RS} YOHRID11 2".encode()),
            "row 10: The node “YOHRID11” is not defined",
        ),
        (
            GRID.replace(SECOND.encode(), FIRST.encode()),
            "row 10: “JNIS  11 YSKOPJ11 1” is defined twice",
        ),
        (GRID[:-25], "row 12, column reactance: Positions 30 to 35 are empty"),
        (GRID.partition(b"##L")[0], "has no lines"),
        (GRID.replace(b"JNIS", b"?NIS"), "cannot be read"),
        (b"", "neither UCTE-DEF"),
        (b"PK\x03\x04 and no more", "ZIP is damaged"),
        (b"\n" + GRID.replace(b" 1100.0", b"    NaN"), "row 5, column active load"),
        (zipped(notes_txt=b""), "holds no XML file"),
        (zipped(EQ_zip=b""), "ZIP is damaged"),
        (zipped(EQ_zip=zipped(notes_txt=b"")), "“EQ.zip”: The ZIP holds no XML file"),
        (zipped(EQ_zip=zipped(deeper_zip=b"")), "cannot hold another"),
        (
            zipped(**{f"{n}_zip": zipped(a_xml="<a/>") for n in range(101)}),
            "at most 200 files",
        ),
        (zipped(EQ_xml="<a>\n<b></a>"), "“EQ.xml”, row 2: The XML is broken"),
        (zipped(EQ_xml="<!DOCTYPE a><a/>"), "no DOCTYPE"),
        (zipped(EQ_xml="<a/>"), "cannot be read"),
        (
            two_countries(load=1700),
            f"insecure, so there is no value (XB A1/shift):\n  {FIRST} after",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_model_is_refused_with_its_line_or_element(ntc, content, message):
    done = ntc(content, "--json")

    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_the_conformance_grids_without_a_value_say_why(ntc):
    def answer(name, *options):
        content = conformance_data(f"grids/{name}").read_bytes()
        return ntc(content, "--all-elements", *options, sides=("FR", "DE"))

    assert "NNL2AA1  BBE3AA1  1 after the outage" in answer("insecure-12-nodes.uct").stderr
    assert "have no reserve" in answer("x-nodes-no-limits.uct").stderr
    assert "Theoretical" in answer("x-nodes-no-limits.uct", "--shift-key", "output").stdout


@pytest.mark.rule("XB A1/model")
def test_cgmes_is_read_from_a_zip_even_with_a_folder_inside(ntc):
    with zipfile.ZipFile(conformance_data("grids/cgmes-microgrid.zip")) as given:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in given.namelist():
                archive.writestr(f"model/{name}", given.read(name))

    def shift(*options):
        done = ntc(packed.getvalue(), "--load-flow", "dc", "--json", *options, sides=("BE", "NL"))
        return json.loads(done.stdout)["max_shift_mw"]

    assert shift() == shift("--step", "20") > 0


@pytest.mark.rule("XB A1/model")
def test_cgmes_reads_the_same_with_each_profile_in_a_zip_of_its_own(ntc):
    flat = conformance_data("grids/cgmes-microgrid.zip").read_bytes()
    with zipfile.ZipFile(io.BytesIO(flat)) as given:
        profiles = [given.read(name) for name in given.namelist()]
    nested = zipped(**{f"{n}_zip": zipped(profile_xml=xml) for n, xml in enumerate(profiles)})

    answers = [ntc(each, "--load-flow", "dc", sides=("BE", "NL")) for each in (flat, nested)]

    assert [each.exit_code for each in answers] == [0, 0]
    assert answers[0].stdout == answers[1].stdout
