import random
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from urllib.parse import quote

import pytest

from app.core.exact import show_number
from app.core.i18n import LANGUAGES, Text, _, ngettext, speaking
from app.core.market_time import show_time
from app.core.refusal import Refusal
from app.core.stored_texts import decode, encode, retold, stored
from app.runtime.inputs import Day, Input, Instant, Month, Number, parse
from app.runtime.web.fields import as_typed
from tests.support.clients import Page
from tests.support.databases import on_sqlite

each_language = pytest.mark.parametrize("language", LANGUAGES)


class Typed(Input):
    number: Number | None = None
    day: Day | None = None
    month: Month | None = None
    instant: Instant | None = None


@each_language
@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2.5", "2.5"),
        ("2,5", "2.5"),
        ("1.087,50", "1087.5"),
        ("1,087.50", "1087.5"),
        ("1 087,50", "1087.5"),
        ("1,0870", "1.087"),
        ("0,087", "0.087"),
    ],
)
def test_a_price_means_the_same_in_every_language(language, typed, meant):
    with speaking(language):
        assert parse(Typed, {"number": typed}).number == Decimal(meant)


@each_language
@pytest.mark.parametrize("typed", ["1.087", "1,087"])
def test_a_price_with_two_readings_is_refused_with_both(language, typed):
    with speaking(language), pytest.raises(Refusal, match=f"1087 .+ {typed}0"):
        parse(Typed, {"number": typed})


@pytest.mark.parametrize("shown_in", LANGUAGES)
@each_language
def test_a_value_shown_in_a_form_comes_back_unchanged(language, shown_in):
    chance = random.Random(1)
    numbers = [
        Decimal(chance.randint(-(10**n), 10**n)).scaleb(-d) for n in range(9) for d in range(6)
    ]
    values = [("number", number) for number in [*numbers, Decimal("61.495"), Decimal("1E+3")]]
    values += [("day", date(2027, 2, 1)), ("month", date(2027, 2, 1))]
    # Both of these are 02:30 in Skopje.
    values += [("instant", datetime(2027, 10, 31, hour, 30, tzinfo=UTC)) for hour in (0, 1, 12)]
    for name, value in values:
        with speaking(shown_in):
            shown = as_typed(value, name)
        with speaking(language):
            assert getattr(parse(Typed, {name: shown}), name) == value, shown


@each_language
def test_a_notice_has_each_readers_forms_whoever_caused_it(language):
    noon = datetime(2027, 2, 1, 11, tzinfo=UTC)
    with speaking(language):
        shown = {"a": show_time(noon), "b": show_number(Decimal("1087.50"))}
        text = Text("%(a)s|%(b)s|%(c)s|%(d)s", **shown, c=noon.date(), d=Decimal("2.5"))
    assert str(text) == "2027-02-01 12:00|1\u202f087.50|2027-02-01|2.5"
    with speaking("mk"):
        assert str(text) == "01.02.2027 12:00|1\u202f087,50|01.02.2027|2,5"


@each_language
def test_a_stored_text_is_english_whoever_caused_it_and_is_retold_for_its_reader(language):
    with speaking(language):
        title = stored("Reversal of the payment of %(day)s", day=date(2027, 2, 1))
        kept = stored(
            "%(kind)s %(number)s: %(title)s", kind=_("Credit note"), number="2027-10", title=title
        )
    assert kept == "Credit note 2027-10: Reversal of the payment of 2027-02-01"
    with speaking("mk"):
        read = retold(decode(encode(kept)))
    assert read == "Книжно одобрение 2027-10: Сторно на плаќањето од 01.02.2027"


@pytest.mark.parametrize(
    "typed",
    [
        "Wrong meter, cancelled",
        "Reversal of the payment of 2027-02-01",
        'Paid\x1e["Paid back", {}]',
        "Paid\x1e[]",
    ],
)
def test_a_typed_text_is_shown_as_typed_however_like_the_portals_own(typed):
    with speaking("mk"):
        assert retold(decode(encode(typed))) == typed


def test_a_text_that_an_earlier_release_stored_is_shown_as_it_is():
    with speaking("mk"):
        assert retold(decode("Netting of 2027-02-01")) == "Netting of 2027-02-01"
        assert retold(decode("Bank: A\x1eB")) == "Bank: A\x1eB"


def test_a_refused_value_is_shown_again_with_its_meaning():
    with speaking("mk"):
        assert [as_typed(text, "number") for text in ("2.5", "1.087", "x")] == ["2,5", "1.087", "x"]


def language_of(page):
    return re.search(r'<html lang="(\w+)"', page.html)[1]


@on_sqlite
def test_a_visitor_switches_and_stays_on_the_page(portal):
    back = portal.pages.get("/notices?notices-search=x").value("return_to")
    page = portal.pages.get(f"/language?to=mk&return_to={quote(back)}")
    assert (language_of(page), page.response.request.full_path) == ("mk", back)
    assert language_of(portal.pages.get("/nowhere", expect=404)) == "mk"
    page = portal.pages.get("/language?to=xx&return_to=//elsewhere.example")
    assert (language_of(page), page.path) == ("mk", "/")


@on_sqlite
@pytest.mark.parametrize(
    ("accepted", "language"), [("sq,mk-MK;q=0.9,en;q=0.8", "mk"), ("en,mk", "en"), ("de", "en")]
)
def test_a_visitor_who_has_not_chosen_gets_the_browsers_language(portal, accepted, language):
    answer = portal.pages.http.get("/", headers={"Accept-Language": accepted})
    assert language_of(Page(answer)) == language


@on_sqlite
def test_a_persons_choice_follows_them_to_another_browser(portal):
    user = portal.company()
    user.pages.post("/language", {"to": "mk"})
    elsewhere = portal.user(user.email).pages
    assert language_of(elsewhere.get("/")) == "mk"
    assert language_of(elsewhere.get("/nowhere", expect=404)) == "mk"
    assert language_of(elsewhere.post("/account", {"name": "A", "language": "en"})) == "en"


def test_a_noun_agrees_with_its_count():
    def counted(count):
        return ngettext("Review %(count)s new alert", "Review %(count)s new alerts", count)

    counts = (1, 2, 11, 21)
    assert [counted(n).split()[-1] for n in counts] == ["alert", "alerts", "alerts", "alerts"]
    with speaking("mk"):
        assert [counted(n).split()[-1] for n in counts] == ["аларм", "аларми", "аларми", "аларм"]
