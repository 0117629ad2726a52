"""For `test_strangers`."""


def owned_by(user):
    return {"transfer_id": user.api.get("/capacity/transfers")["items"][0]["id"]}
