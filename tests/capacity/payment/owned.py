"""For `test_strangers`: objects of a company, by the name of the route's argument."""


def owned_by(user):
    return {"annex_id": user.api.get("/capacity/annexes")["items"][0]["id"]}
