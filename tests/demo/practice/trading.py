AUCTION = "/day-ahead/auctions/2027-02-18"


def orders_of(user):
    portfolio = user.api.get("/exchange/membership")["portfolios"][0]
    return f"{AUCTION}/portfolios/{portfolio['id']}/orders"


def bid(user, mw=5):
    points = [{"price": price, "quantity": str(mw)} for price in ("0.1", "1000")]
    return user.api.put(orders_of(user), {"orders": [{"period": 9, "points": points}]})


def failing_jobs(operator):
    return [job for job in operator.api.get("/jobs?limit=1000")["items"] if job["attempts"]]
