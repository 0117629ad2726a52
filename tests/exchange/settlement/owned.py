"""For `test_strangers`: objects of a company, by the name of the route's argument."""

from app.exchange.defaults import measures


def owned_by(user):
    given = measures.Declaration(company_id=user.company_id, event="other", reason="A test")
    with user._portal.tx() as tx:
        default = measures.declare(tx, given)
    return {
        "netting_id": user.api.get("/clearing/nettings")["items"][0]["id"],
        "default_id": default.id,
        "day": "2027-02-16",
        "company_id": user.company_id,
    }
