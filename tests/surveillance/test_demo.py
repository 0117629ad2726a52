from app.demo.surveillance import ANALYST_EMAIL, MONITOR_EMAIL
from app.surveillance.patterns.values import Pattern
from tests.support.databases import on_sqlite
from tests.surveillance.staff import alerts


@on_sqlite
def test_the_demo_shows_every_pattern_and_both_sides(demo):
    assert {each["pattern"] for each in alerts(demo.user(ANALYST_EMAIL))} == set(Pattern)
    assert "mfrr" in {each["market"] for each in alerts(demo.user(MONITOR_EMAIL))}


@on_sqlite
def test_the_demo_issues_no_empty_report(demo):
    get = demo.user(ANALYST_EMAIL).api.get
    issued = [each["month"] for each in get("/surveillance/monthly-reports")["items"]]
    for month in (*issued, get("/clock")["now"][:10]):
        assert get(f"/surveillance/monthly-reports/{month}")["segments"][0]["days"]
