"""Correcting what an office has recorded."""

from app.formats.dates import parse_instant


def correct(office, fact, subject, expect=200, **values):
    """Preview the correction and make it. Gives its effects as one text, or the refusal's."""
    if values.get("received_at"):
        values["received_at"] = parse_instant(values["received_at"]).isoformat()
    body = {"fact": fact, "subject": str(subject), "values": values}
    shown = office.api.post("/corrections/preview", body, expect=expect)
    if expect != 200:
        return shown["detail"]
    done = office.api.post(
        "/corrections", body | {"reason": "A slip.", "preview": shown["preview"]}
    )
    assert done == shown
    return " ".join(done["effects"])
