"""For `test_strangers`: objects of a company, by the name of the route's argument."""

from tests.complaints.disputes import complain
from tests.support.clients import upload


def owned_by(user):
    filed = complain(user, file=upload("a log", "robot.log"))
    return {"complaint_id": filed["id"], "exhibit_id": filed["entries"][0]["documents"][0]["id"]}
