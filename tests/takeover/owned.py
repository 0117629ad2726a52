"""For `test_strangers`: a takeover is the operator's, so no company has one."""

from uuid import uuid4


def owned_by(_user):
    return {"takeover_id": uuid4()}
