"""For `test_strangers`: objects of a company, by the name of the route's argument."""


def owned_by(user):
    return {
        "received_id": user.api.get("/entsoe-documents")["items"][0]["id"],
        "sheet_id": user.api.get("/capacity/sheets")["items"][0]["id"],
    }
