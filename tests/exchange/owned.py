"""For `test_strangers`: objects of a company, by the name of the route's argument."""

from tests.support.clients import upload
from tests.support.samples import PDF


def owned_by(user):
    scan, membership = {"scan": upload(PDF, "scan.pdf")}, user.api.get("/exchange/membership")
    trader = {"person_id": str(user.id), "issuer": "MEMO", "certificate": "2"}
    guarantee = {"amount": "1", "bank": "B", "reference": "1", "expires_on": "2099-01-01"}
    return {
        "trade_id": user.api.get("/exchange/trades?day=2027-02-16")["items"][0]["id"],
        "portfolio_id": membership["portfolios"][0]["id"],
        "trader_id": user.api.post("/exchange/traders", trader | scan)["id"],
        "report_id": user.api.post("/exchange/change-reports", {"text": "Owners"} | scan)["id"],
        "guarantee_id": user.api.post(
            "/exchange/guarantees", guarantee | scan | {"conforms": True}
        )["id"],
    }
