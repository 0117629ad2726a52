"""For `test_strangers`: objects of a company, by the name of the route's argument."""

from app.runtime.access import Role


def owned_by(user):
    application = user.api.get("/applications")["items"][0]["id"]
    invitation = {"name": "New", "email": "new@example.com", "roles": ["finance"]}
    user.api.put("/capacity/auctions/none/bids", {"bids": []}, expect=404)
    return {
        "submission_id": user.api.get("/refused-submissions")["items"][0]["reference"],
        "application_id": application,
        "document_id": user.api.get(f"/applications/{application}")["enclosures"][0]["document_id"],
        "section_key": "company",
        "kind": "extract",
        "token": "unknown",
        "prefix": "RS",
        "publication": "guarantee-text",
        "person_id": user.colleague(Role.FINANCE).id,
        "sender_id": user.id,
        "holder_id": user.id,
        "invitation_id": user.api.post("/company/invitations", invitation)["id"],
        "credential_id": user.api.get("/company/credentials")["items"][0]["client_id"],
    }
