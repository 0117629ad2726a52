from datetime import date

from app.capacity.rules import RS_AUCTIONS


def test_a_change_outlasts_later_ones_that_leave_its_value_alone(portal):
    def change(valid_from, **values):
        body = {"valid_from": valid_from, "values": values}
        portal.office.api.post("/settings/rs-auctions", body)

    change("2027-02-01", max_bids=5)
    change("2027-03-01", max_mw=70)
    change("2027-04-01", max_bids=6)
    change("2027-01-11", max_mw=50)

    with portal.tx() as tx:
        found = [RS_AUCTIONS.in_force(tx, date(2027, month, 15)) for month in (1, 2, 3, 4)]
    assert [(each.max_mw, each.max_bids) for each in found] == [(50, 20), (50, 5), (70, 5), (70, 6)]
