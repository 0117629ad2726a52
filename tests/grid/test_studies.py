import hashlib

import pytest

from tests.grid.desk import CHOICES
from tests.grid.grids import BG, FIRST, RS, SECOND, SPARE, SPUR, line, node, two_countries
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.needs import conformance_data
from tests.support.samples import pdf_text

GRID = two_countries()


@pytest.mark.rule("XB A1/model")
def test_an_uploaded_model_shows_its_countries_exchanges_and_violations(desk):
    task = "Upload the grid model of 2027-03"
    assert task in desk.user.tasks()
    content = two_countries(load=1700)
    path = desk.model(content)

    model = desk.api.get(path)
    found = model["inspection"]
    assert model["sha256"] == hashlib.sha256(content).hexdigest()
    assert desk.api.get(f"{path}/file") == content
    assert found["countries"] == ["MK", "RS"]
    assert [(e["source"], e["tie_lines"], round(e["mw"])) for e in found["exchanges"]] == [
        ("MK", 2, -700),
        ("RS", 2, 700),
    ]
    assert [(v["element"], v["outage"]) for v in found["violations"]] == [(FIRST, SECOND)]
    page = desk.pages.get(path)
    assert "RS → MK 2 700.0" in page
    assert "The base case is insecure" in page
    assert "YSPUR 11 1" in desk.pages.get(f"{path}/elements")
    assert task not in desk.user.tasks()


@on_sqlite
def test_a_broken_model_is_refused_at_once_or_by_the_solver(desk):
    form = {"file": attached(GRID.replace(b"YSPUR 11", b"YSPUR 21"), "bad.uct"), "month": "2027-03"}
    page = desk.pages.post("/grid/models/upload", form, expect=422)
    assert "bad.uct, row 12: The line “YSKOPJ11 YSPUR 21 1” joins 380 kV to 220 kV" in page
    assert desk.api.get("/grid/models")["items"] == []

    path = desk.model(GRID.replace(b"JNIS", b"?NIS"))

    assert "The model cannot be read" in desk.pages.get(path)
    desk.api.post(f"{path}/studies", CHOICES, expect=409)
    desk.pages.get(f"{path}/study", expect=409)


@on_sqlite
def test_a_cgmes_model_is_inspected_and_its_elements_are_named(desk):
    path = desk.model(conformance_data("grids/cgmes-microgrid.zip").read_bytes())

    assert desk.api.get(path)["inspection"]["countries"] == ["BE", "NL"]
    page = desk.pages.get(desk.study(path, exporting=["BE"], importing=["NL"]))
    assert "BE-TR2_3 (e482b89a" in page
    assert "without a thermal limit" in page


@pytest.mark.rule("XB A1/report")
@pytest.mark.thorough
def test_a_study_gives_both_directions_as_a_table_a_chart_and_a_report(desk):
    path = desk.start(desk.model())
    assert "You can leave the page" in desk.pages.get(path)
    desk.api.get(f"{path}/report", expect=409)

    desk.work()

    results = desk.directions(path, "result")
    assert [result["capacity"]["max_shift_mw"] for result in results] == [558, 758]
    assert results[0]["skipped_outages"] == [SPUR]
    assert desk.api.get("/grid/studies")["items"][0]["ntc_mw"] == [516, 516]
    page = desk.pages.get(path)
    assert "(ΔEmax), MW 558 758" in page
    assert page.html.count("data-chart=") == 2
    assert desk.pages.http.get(f"{path}/progress").headers["HX-Refresh"] == "true"
    assert (
        b"RS \xe2\x86\x92 MK,2," in desk.pages.http.get(f"{path}?borders-there-download=csv").data
    )
    report = " ".join(pdf_text(desk.api.get(f"{path}/report")).split())
    assert "NTC, MW 516 516" in report
    assert "Limiting element JNIS 11 YSKOPJ11 1" in report
    assert "697 MW" in report  # the end of the chart's axis


@on_sqlite
@pytest.mark.thorough
def test_the_kept_choices_repeat_a_study(desk):
    model = desk.model()
    first = desk.api.get(desk.study(model, outages="JNIS 11 YSKOPJ11 1"))

    again = desk.api.get(desk.study(model, **first["choices"]))

    assert first["choices"]["outages"] == FIRST
    assert first["directions"][0]["result"]["capacity"]["max_shift_mw"] == 689
    assert again["directions"] == first["directions"]


@on_sqlite
@pytest.mark.rule("XB A1/remedial")
@pytest.mark.thorough
def test_an_insecure_base_case_gets_a_value_once_it_is_dealt_with(desk):
    first = desk.study(desk.model(two_countries(load=1700)))
    task = "The study “March” gave no value"
    assert desk.directions(first) == ["insecure", "insecure"]
    assert "there is no value" in desk.pages.get(first)
    assert "Violations in the base case" in pdf_text(desk.api.get(f"{first}/report"))
    assert task in desk.user.tasks()
    assert f'value="{FIRST}" selected' in desk.pages.get(f"{first}/again?aside=there").html
    form = CHOICES | {"shift_key": "reserve", "set_aside.0.element": FIRST}
    assert "Fill this in" in desk.pages.post(f"{first}/again", form, expect=422)

    second = desk.pages.post(f"{first}/again", form | {"set_aside.0.reason": "EMS agrees"}).path
    desk.work()

    page = desk.pages.get(second)
    assert "Limits set aside – JNIS 11 YSKOPJ11 1: EMS agrees" in page
    assert "RS → MK: Largest secure shift (ΔEmax), MW – 89" in page  # 789.8 - 700
    assert task not in desk.user.tasks()


@on_sqlite
def test_wrong_choices_are_refused_beside_their_fields(desk):
    model = desk.model()
    wrong = {
        "importing": ["GR"],
        "outages": f"{FIRST}\nno such line",
        "voltage_bands": [{"nominal_kv": 400, "low_kv": 430, "high_kv": 420}],
        "remedies": [{"outage": SECOND, "action": "open", "element": SPARE}],
    }

    refused = desk.api.post(f"{model}/studies", CHOICES | wrong, expect=422)

    assert [problem["field"] for problem in refused["errors"]] == [
        "importing",
        "outages",
        "voltage_bands.0.nominal_kv",
        "voltage_bands.0.low_kv",
        "remedies.0.outage",
        "remedies.0.action",
    ]
    assert desk.api.get("/grid/studies")["items"] == []


@on_sqlite
def test_a_study_started_before_the_inspection_is_checked_in_its_turn(desk):
    model = desk.api.post("/grid/models", {"file": upload(GRID), "month": "2027-03"})

    path = desk.study(f"/grid/models/{model['id']}", importing=["GR"])

    assert desk.directions(path) == ["refused", "refused"]
    assert "“GR” is not in the model" in desk.pages.get(path)
    desk.pages.post("/language", {"to": "mk"})
    assert "не е во моделот" in desk.pages.get(path)
    assert "not in the model" in desk.directions(path, "problems")[0][0]


@on_sqlite
@pytest.mark.thorough
def test_a_list_shows_its_elements_names_and_is_read_back_with_them(desk):
    content = GRID.replace(b"YSKOPJ11             ", b"YSKOPJ11 SKOPJE      ")
    model = desk.model(content.replace(b"JNIS  11             ", b"JNIS  11 NIS         "))
    named = f"NIS – SKOPJE, 380 kV, 1 ({FIRST})"
    assert named in desk.pages.get(f"{model}/study").html

    path = desk.study(model, outages=named)

    assert desk.api.get(path)["choices"]["outages"] == FIRST
    assert f"{named}</textarea>" in desk.pages.get(f"{path}/again").html


@on_sqlite
@pytest.mark.thorough
def test_a_report_takes_the_longest_lists(desk):
    asides = [{"element": SPUR, "reason": "Образложение " * 20}] * 100

    report = desk.api.get(f"{desk.study(set_aside=asides)}/report")

    assert pdf_text(report).count("Образложение") == 2000


@on_sqlite
@pytest.mark.thorough
def test_a_study_says_which_voltage_limits_it_used(desk):
    model, bands = desk.model(), [{"nominal_kv": "380", "low_kv": "360", "high_kv": "420"}]

    def page(**chosen):
        return desk.pages.get(desk.study(model, **chosen))

    assert "Not checked: a DC load flow" in page(voltage_bands=bands)
    assert "380 kV: 360 – 420, by default" in page(load_flow="ac")
    assert "Voltage limits 380 kV: 360 – 420" in page(load_flow="ac", voltage_bands=bands)


@on_sqlite
@pytest.mark.thorough
def test_a_comparison_sees_through_the_order_of_countries_and_an_unwritten_list(desk):
    sofia = f"##ZBG\n{node(BG, 100, 100, 0, 3000)}\n##L\n{line(f'{BG} {RS} 1', 9000)}"
    content = GRID.replace(b"##L", sofia.encode())
    model = desk.api.post("/grid/models", {"file": upload(content), "month": "2027-03"})
    path = f"/grid/models/{model['id']}"
    before = desk.api.get(desk.study(path, exporting=["RS", "BG"]))["id"]

    same = desk.study(path, exporting=["BG", "RS"], previous_id=before)
    other = desk.study(path, exporting=["BG", "RS"], previous_id=before, outages=FIRST)

    assert "Nothing differs" in desk.pages.get(same)
    assert "BG, RS → MK: Largest secure shift (ΔEmax), MW 558 689 131" in desk.pages.get(other)


@pytest.mark.thorough
def test_a_result_says_what_was_not_checked_and_which_remedies_it_used(desk):
    remedy = {"outage": SECOND, "action": "close", "element": SPARE}
    study = desk.study(desk.model(month="2028-01"), remedies=[remedy])

    there = desk.api.get(study)["directions"][0]

    assert there["not_checked"] == [
        "Not checked: voltages and reactive power, as the load flow is DC.",
        f"Not checked: outages that would split the grid: 1, such as {SPUR}.",
        "Not checked: the year's other months, as the model stands for 2028-01.",
    ]
    assert (there["result"]["remedies_used"], there["result"]["confirmed_step_mw"]) == (
        [remedy],
        10,
    )
    for shown in (desk.pages.get(study), pdf_text(desk.api.get(f"{study}/report"))):
        assert "the year's other months" in shown and "Remedial actions used" in shown
