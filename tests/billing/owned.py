"""For `test_strangers`: objects of a company, by the name of the route's argument."""


def owned_by(user):
    return {"invoice_id": user.api.get("/invoices")["items"][0]["id"]}
