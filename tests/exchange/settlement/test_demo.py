from app.demo.members import DESK_EMAIL
from tests.support.databases import on_sqlite


@on_sqlite
def test_the_demos_desk_finds_agreeing_books_a_file_to_approve_and_a_default(demo):
    desk = demo.user(DESK_EMAIL)
    day = desk.api.get("/clearing/desk")
    assert {each["status"] for each in day["pay_ins"]} == {"settled"}
    assert [each["bank"] == each["ledger"] for each in day["bank"]] == [True]
    assert desk.api.get("/books/check")["faults"] == []
    assert desk.api.get("/books/missing-days")["items"] == []

    (file,) = day["files"]
    assert "Download pain.001" in desk.pages.post(f"/clearing/payment-files/{file['id']}/approve")
    (default,) = desk.api.get("/clearing/defaults")["items"]
    assert "Deposit used" in desk.pages.get(f"/clearing/defaults/{default['id']}")


@on_sqlite
def test_the_demo_leaves_the_desk_a_settlement_to_reissue_and_a_deposit_to_place(demo):
    desk = demo.user(DESK_EMAIL)
    assert any(task.startswith("Reissue the settlement") for task in desk.tasks())
    (line,) = desk.api.get("/books/payments?waiting=true")["items"]
    targets = desk.api.get(f"/books/payments/{line['id']}")["targets"]
    assert any(line["party"] in each["label"] for each in targets)
