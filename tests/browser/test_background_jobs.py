from app.runtime.long_work import working
from tests.support.browser import Site, menu, press, serving
from tests.support.databases import on_sqlite


@on_sqlite
def test_a_jobs_page_turns_into_its_result_by_itself(chromium, portal):
    cookie = portal.office.pages.http.get_cookie("vardar").value
    with serving(portal) as served:
        site = Site(chromium, served)
        page = site.visitor()
        page.context.add_cookies([{"name": "vardar", "value": cookie, "url": site.url}])
        page.goto("/")
        site.look(page, "setting-up")
        menu(page, "Seals")
        press(page, "Check all seals")
        page.get_by_role("progressbar", name="Waiting").wait_for()
        site.look(page, "job-waiting")

        working.work(served.runtime)

        page.get_by_text("Everything sealed is as it was").wait_for()
        site.look(page, "job-done")
        site.close()
    assert site.complaints == []
