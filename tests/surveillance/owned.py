"""For `test_strangers`: objects of a company, by the name of the route's argument."""

from tests.support.clients import upload
from tests.surveillance import staff


def owned_by(user):
    analyst = staff.analyst(user._portal)
    letter = staff.ask(analyst, staff.open_case(analyst), user, due="2028-01-01 12:00")
    answered = user.api.post(f"{letter}/answers", {"text": "We do.", "file": upload("a;b")})
    return {"letter_id": answered["id"], "enclosure_id": answered["answers"][0]["document_id"]}
