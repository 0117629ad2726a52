from collections import defaultdict

import pytest
from pydantic import Field

from app.core.i18n import speaking
from app.core.refusal import Problem, Refusal
from app.formats.pdf import Pdf
from app.runtime.access import Organisation, Role
from app.runtime.inputs import Input, Whole, parse
from app.runtime.web import fields
from app.runtime.web.forms import Confirmable, Form
from tests.support.databases import on_sqlite
from tests.support.portal import START
from tests.support.samples import pdf_text


class Need(Input):
    up_mw: Whole = Field(title="Upward")


class Needs(Confirmable):
    needs: list[Need] = Field(title="Needs")


def test_a_problem_names_a_grids_column_by_its_heading():
    form = Form(Needs, {"needs": [{"up_mw": "x"}]})
    with pytest.raises(Refusal) as refused:
        parse(Needs, form.values)
    form.problems = [*refused.value.problems, Problem("No.", field="needs", row=1, column="up_mw")]

    assert [text[:21] for _path, text in form.summary] == ["row 1, column Upward:"] * 2


def test_a_question_does_not_run_into_the_label_of_its_box():
    form = Form(Needs, problems=[Problem("Is it so?", field="confirmed")])
    assert form.summary == [("confirmed", "Is it so?")]


def descendants(model):
    for child in model.__subclasses__():
        yield child
        yield from descendants(child)


def test_no_form_has_two_fields_that_only_english_tells_apart():
    titles = defaultdict(set)
    with speaking("mk"):
        for model in descendants(Input):
            for name, info in model.model_fields.items():
                titles[model, fields.Shape(name, info, "", None).label].add(info.title)
    assert {place: alike for place, alike in titles.items() if len(alike) > 1} == {}


@on_sqlite
@pytest.mark.parametrize("query", ["endpoint=x", "_method=x", "_scheme=x&_external=1"])
def test_a_query_is_only_text_in_the_address_of_a_live_page(portal, query):
    dispatcher = portal.staff(Organisation.MEPSO, Role.DISPATCHER)
    assert "x://" not in dispatcher.pages.get(f"/balancing/activations?{query}").html


@pytest.mark.parametrize("text", ["a\n" * 200, "word " * 2000, "W" * 3000], ids=len)
def test_a_cell_taller_than_a_page_is_printed_whole(text):
    pdf = Pdf("", "", START)
    pdf.table(["1", "2", "3"], [["1", text, "3"]], widths=(4, 1, 4))
    printed = pdf_text(pdf.to_bytes())
    assert printed.count(text[0]) == text.count(text[0])
