"""`demo.json`: the demo's address, and API credentials for both operators and some participants."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from sqlmodel import col, delete

from app.core.refusal import Refusal
from app.demo import cast, members, registrations
from app.exchange.membership import traders
from app.participants.accounts import credentials, people
from app.runtime.access import KEPT_APART, ROLES, Organisation, Role
from app.runtime.models import OutgoingMail
from app.runtime.transaction import Runtime, Transaction

_OFFICES = {
    "office": (Organisation.MEPSO, cast.OFFICE_EMAIL),
    "exchange": (Organisation.MEMO, members.OPERATOR_EMAIL),
}


def _earlier(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def _credential(
    tx: Transaction, earlier: dict[str, str], email: str, *roles: Role
) -> dict[str, str]:
    """The earlier credential if it still works, or else a new one."""
    try:
        credentials.issue_token(tx, earlier["client_id"], earlier["client_secret"])
    except (KeyError, Refusal):
        with cast.playing(tx, email):
            wanted = credentials.NewCredential(name="demo.json", roles=list(roles))
            credential, secret = credentials.create(tx, wanted)
        return {"client_id": str(credential.id), "client_secret": secret}
    return earlier


def _trader(tx: Transaction, earlier: dict[str, str]) -> dict[str, str]:
    """It trades on the exchange for the demo's own company, unless a visitor has ended that."""
    found = earlier
    with suppress(Refusal, LookupError):
        found = _credential(tx, earlier, cast.OWN.email, Role.BIDDING)
        if found is not earlier:
            with cast.playing(tx, cast.OWN.email):
                assignment = traders.Assignment(person_id=tx.actor.id)
                traders.assign(tx, UUID(found["client_id"]), assignment)
    return found


def write(runtime: Runtime, participants: int) -> None:
    path = runtime.config.data / "demo.json"
    earlier = _earlier(path)
    known = {entry.get("eic"): entry for entry in earlier.get("participants", [])}
    listed = []
    for firm in map(cast.listed, range(1, max(participants, len(known)) + 1)):
        with runtime.transaction() as tx:
            if not people.with_email(tx, firm.email):
                registrations.admit(tx, firm)
                tx.session.exec(
                    delete(OutgoingMail).where(col(OutgoingMail.id).in_(tx.queued_mail))
                )
            roles = Role.ADMIN, Role.BIDDING, Role.FINANCE
            listed.append(
                {"eic": firm.eic} | _credential(tx, known.get(firm.eic, {}), firm.email, *roles)
            )
    offices = {}
    for name, (body, email) in _OFFICES.items():
        with runtime.transaction() as tx:
            desks = [role for role in ROLES[body] if role not in KEPT_APART]
            offices[name] = _credential(tx, earlier.get(name, {}), email, *desks)
    with runtime.transaction() as tx:
        trader = _trader(tx, earlier.get("trader", {}))
    content = {
        "url": runtime.config.url,
        **offices,
        "participants": listed,
        "trader": trader,
    }
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(content, indent=2))
    partial.replace(path)
