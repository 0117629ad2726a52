"""For `test_strangers`: objects of a company, by the name of the route's argument."""


def owned_by(_user):
    return {"position/day": "2027-02-16"}
