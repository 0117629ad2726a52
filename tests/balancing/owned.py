"""For `test_every_route`: objects of a company, by the name of the route's argument."""

from app.demo.balancing import STORAGE


def owned_by(user):
    provider = user._portal.user(STORAGE.email)
    first = {
        "reserve_contract_id": "contracts",
        "activation_request_id": "activation-requests",
        "absence_id": "absences",
    }
    owned = {
        n: provider.api.get(f"/balancing/{path}")["items"][0]["id"] for n, path in first.items()
    }
    return owned | {"provider_id": provider.company_id, "month": "2027-01-01"}
