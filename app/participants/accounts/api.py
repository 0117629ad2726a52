from uuid import UUID

from flask import request
from pydantic import Field

from app.core.refusal import Refusal
from app.participants.accounts import credentials, links, open_orders, people, second_factor
from app.participants.accounts.open_orders import MarketChoice, OrderMarket
from app.participants.accounts.people import ADMINISTER
from app.participants.models import Topic
from app.runtime.access import ANYONE, Role
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time
from app.runtime.web.rates import client_address
from app.runtime.web.routing import Pages, Reply

api = Api("accounts")
oauth = Pages("oauth")


class PersonOut(Output):
    id: UUID
    name: str
    email: str
    roles: list[Role]
    blocked: bool
    mailed_topics: list[Topic]


class SetupCodeOut(Output):
    setup_code: str


class InvitationOut(Output):
    id: UUID
    name: str
    email: str
    roles: list[Role]
    expires_at: Time


class CredentialOut(Output):
    client_id: UUID
    name: str
    roles: list[Role]
    created_at: Time
    created_by: str


class NewCredentialOut(CredentialOut):
    client_secret: str


class LeftOrderOut(Output):
    market: OrderMarket
    description: str
    link: str = Field(description="Its page in the portal.")
    sent_by: str
    sent_at: Time
    can_cancel: bool = Field(description="False once its auction's gate has closed.")


@oauth.standard("POST", "/oauth/token")
def token(tx: Transaction) -> Reply:
    if request.form.get("grant_type", "client_credentials") != "client_credentials":
        return {"error": "unsupported_grant_type"}, 400
    basic = request.authorization
    client_id, secret = (
        (basic.username, basic.password)
        if basic
        else (request.form.get("client_id"), request.form.get("client_secret"))
    )
    try:
        issued = credentials.issue_token(tx, client_id or "", secret or "")
    except Refusal as refusal:
        error = {"error": "invalid_client", "error_description": str(refusal)}
        return error, 401, {"WWW-Authenticate": 'Basic realm="Vardar"'}
    seconds = int(credentials.TOKEN_LIFETIME.total_seconds())
    return {"access_token": issued, "token_type": "Bearer", "expires_in": seconds}


@api.on("POST", "/sign-ups", ANYONE)
def sign_up(tx: Transaction, body: links.SignUp) -> None:
    """Sign a company up. The mailed link is opened in a browser.

    The link works once, within a day, and gives the roles `admin`, `bidding` and `finance`. An
    address that already has an account is mailed a link for a new password instead, and the answer
    is the same.
    """
    links.sign_up(tx, body, client_address())


@api.on("POST", "/password-resets", ANYONE)
def request_reset(tx: Transaction, body: links.Address) -> None:
    """Have a link for a new password mailed.

    The answer is the same whether or not the address has an account.
    """
    links.request_reset(tx, body.email, client_address())


@api.on("GET", "/company/people", ADMINISTER)
def people_list(tx: Transaction) -> Items[PersonOut]:
    """The company's people.

    They are ordered by name. Blocked people are included, and removed ones are not.
    """
    return Items(items=[PersonOut.of(p) for p in people.of_company(tx, tx.actor.company)])


@api.on("PUT", "/company/people/<uuid:person_id>", ADMINISTER)
def change(tx: Transaction, person_id: UUID, body: people.Standing) -> PersonOut:
    """Change a person's roles, or block the person.

    `roles` replaces all of the person's roles, and blocking ends the person's sessions. Invitations
    from someone who ceases to be an administrator become void. 409 if no administrator would be
    left, or if `admin` is given to a person who is limited to some portfolios.
    """
    return PersonOut.of(people.change_standing(tx, person_id, body))


@api.on("PUT", "/company/people/<uuid:person_id>/mail", ADMINISTER)
def choose_mail(tx: Transaction, person_id: UUID, body: people.MailChoice) -> PersonOut:
    """Choose which routine notices are mailed to a person.

    `mailed_topics` replaces the earlier choice: a topic that is left out is not mailed.
    """
    return PersonOut.of(people.choose_mail(tx, person_id, body))


@api.on("DELETE", "/company/people/<uuid:person_id>", ADMINISTER)
def remove(tx: Transaction, person_id: UUID) -> None:
    """Remove a person. Open orders stay: see `/company/senders/{sender_id}/open-orders`.

    The person's sessions end, and invitations that a removed administrator sent become void. 409 if
    no administrator would be left.
    """
    people.remove(tx, person_id)


@api.on("DELETE", "/company/people/<uuid:person_id>/authenticator", ADMINISTER)
def reset_authenticator(tx: Transaction, person_id: UUID) -> None:
    """Let a person set up a new authenticator.

    This removes the present authenticator, lifts any lock on signing in and ends the person's
    sessions. The next sign-in sets up a new one.
    """
    second_factor.reset(tx, people.colleague(tx, person_id))


@api.on("POST", "/company/people/<uuid:person_id>/authenticator/reset", ADMINISTER)
def reset_with_code(tx: Transaction, person_id: UUID) -> SetupCodeOut:
    """Reset the authenticator of a person who has lost the password too.

    After choosing a password by a mailed link, the person needs `setup_code`. Never mail it.
    """
    return SetupCodeOut(setup_code=second_factor.reset(tx, people.colleague(tx, person_id)))


@api.on("GET", "/company/invitations", ADMINISTER)
def invitations(tx: Transaction) -> Items[InvitationOut]:
    """Invitations that wait for an answer.

    They are ordered by name, and expired ones are left out.
    """
    return Items(items=[InvitationOut.of(link) for link in links.open_invitations(tx)])


@api.on("POST", "/company/invitations", ADMINISTER, 201)
def invite(tx: Transaction, body: links.Invitation) -> InvitationOut:
    """Invite a colleague.

    The mailed link works once, within 7 days, and replaces any earlier invitation to that address.
    409 if the person is already a colleague.
    """
    return InvitationOut.of(links.invite(tx, body))


@api.on("DELETE", "/company/invitations/<uuid:invitation_id>", ADMINISTER)
def revoke_invitation(tx: Transaction, invitation_id: UUID) -> None:
    """Revoke an invitation.

    Its link stops working. 404 if the invitation is used, expired or already revoked.
    """
    links.revoke_invitation(tx, invitation_id)


@api.on("GET", "/company/credentials", ADMINISTER)
def credential_list(tx: Transaction) -> Items[CredentialOut]:
    """The company's API credentials.

    The oldest comes first, and revoked ones are left out.
    """
    found = credentials.of_own_company(tx)
    return Items(items=[CredentialOut.of(each, client_id=each.id) for each in found])


@api.on("POST", "/company/credentials", ADMINISTER, 201)
def create_credential(tx: Transaction, body: credentials.NewCredential) -> NewCredentialOut:
    """Create an API credential. Its secret is in this answer only.

    Post its `client_id` and `client_secret` to `/oauth/token` by HTTP Basic, for a token that lasts
    an hour.
    """
    credential, secret = credentials.create(tx, body)
    return NewCredentialOut.of(credential, client_id=credential.id, client_secret=secret)


@api.on("DELETE", "/company/credentials/<uuid:credential_id>", ADMINISTER)
def revoke(tx: Transaction, credential_id: UUID) -> None:
    """Revoke an API credential, and with it its tokens.

    Its open orders stay: see `/company/senders/{sender_id}/open-orders`.
    """
    credentials.revoke(tx, credential_id)


@api.on("GET", "/company/senders/<uuid:sender_id>/open-orders", ADMINISTER)
def left_open(tx: Transaction, sender_id: UUID) -> Items[LeftOrderOut]:
    """The open orders, bids and standing instructions that a person or credential sent.

    `sender_id` is a client id or a person's id, also after revocation or removal. A person's list
    includes the programs that trade in their name.
    """
    found = open_orders.of(tx, open_orders.senders(tx, sender_id))
    return Items(items=[*map(LeftOrderOut.of, found)])


@api.on("POST", "/company/senders/<uuid:sender_id>/open-orders/cancel", ADMINISTER)
def cancel_left_open(tx: Transaction, sender_id: UUID, body: MarketChoice) -> Items[LeftOrderOut]:
    """Cancel a person's or credential's open orders in the markets of `cancel_in`.

    The answer lists what stays open. Revoke or remove first, so that no new order follows.
    """
    open_orders.cancel(tx, open_orders.senders(tx, sender_id), body.cancel_in)
    return left_open(tx, sender_id)
