from collections.abc import Iterable
from uuid import UUID

from flask import request, url_for

from app.core.i18n import _, pgettext
from app.participants.accounts import credentials, links, parting, people, second_factor
from app.participants.accounts.people import ADMINISTER
from app.runtime.access import ROLES, Organisation, Role
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("colleagues", "/company")


def _role_options(tx: Transaction) -> dict[str, dict[str, str]]:
    offered = ROLES[tx.actor.organisation or Organisation.PARTICIPANT]
    return {"roles": {role.value: role.label for role in offered}}


def _about_roles(tx: Transaction) -> str:
    if not tx.actor.is_participant:
        return ""
    return _(
        "Every role sees all that is the company's, unless you limit its portfolio access. An "
        "administrator applies to markets and manages people and credentials. Bidding bids, trades "
        "and uses capacity. Finance looks after invoices and payments."
    )


def _labels(roles: Iterable[str]) -> str:
    return ", ".join(Role(role).label for role in roles)


def _person_columns() -> list[Column]:
    return [
        Column(_("Name"), "name"),
        Column(_("E-mail address"), "email"),
        Column(_("Roles"), lambda person: _labels(person.roles)),
    ]


def people_table(tx: Transaction, company_id: UUID) -> Table:
    columns = [*_person_columns(), Column(_("Blocked"), "blocked")]
    return Table("people", people.of_company(tx, company_id), columns, title=_("People"))


@pages.page("/people", ADMINISTER)
def people_list(tx: Transaction) -> Reply:
    colleagues = people_table(tx, tx.actor.company)
    colleagues.actions = lambda p: [
        Action(pgettext("button", "Change"), url_for(".change", person_id=p.id))
    ]
    invitations = Table(
        "invitations",
        links.open_invitations(tx),
        [*_person_columns(), Column(_("Expires"), "expires_at")],
        title=_("Open invitations"),
        empty=_("No invitation is waiting for an answer."),
        actions=lambda link: [
            Action(_("Revoke"), url_for(".revoke_invitation", invitation_id=link.id), post=True)
        ],
    )
    action = Action(_("Invite a colleague"), url_for(".invite"), style="primary")
    return list_page(tx, tx.actor.company_label, colleagues, invitations, actions=[action])


@pages.form("/people/invite", ADMINISTER)
def invite(tx: Transaction) -> Reply:
    back = url_for(".people_list")

    def act(invitation: links.Invitation) -> Reply:
        links.invite(tx, invitation)
        return done(back, _("An invitation is on its way to %(email)s.", email=invitation.email))

    form = Form(
        links.Invitation, {"roles": request.args.getlist("roles")}, options=_role_options(tx)
    )
    title, intro = _("Invite a colleague"), _about_roles(tx)
    return form_page(tx, title, form, _("Send invitation"), act, intro=intro, back=back)


@pages.action("/invitations/<uuid:invitation_id>/revoke", ADMINISTER)
def revoke_invitation(tx: Transaction, invitation_id: UUID) -> Reply:
    links.revoke_invitation(tx, invitation_id)
    return done(url_for(".people_list"), _("The invitation is revoked."))


@pages.form("/people/<uuid:person_id>", ADMINISTER)
def change(tx: Transaction, person_id: UUID) -> Reply:
    person, back = people.colleague(tx, person_id), url_for(".people_list")

    def act(standing: people.Standing) -> Reply:
        people.change_standing(tx, person_id, standing)
        return done(back, _("Saved."))

    actions = [
        Action(_("Reset authenticator"), url_for(".reset_authenticator", person_id=person_id)),
        Action(_("Remove"), url_for(".remove", person_id=person_id), style="danger"),
    ]
    form = Form(people.Standing, person.model_dump(), options=_role_options(tx))
    return form_page(
        tx,
        person.name,
        form,
        _("Save"),
        act,
        intro=_about_roles(tx),
        facts=[(_("E-mail address"), person.email)],
        back=back,
        actions=actions,
    )


@pages.form("/people/<uuid:person_id>/remove", ADMINISTER)
def remove(tx: Transaction, person_id: UUID) -> Reply:
    person, back = people.colleague(tx, person_id), url_for(".people_list")
    name, invited = person.name, [link.email for link in people.invitations_from(tx, person)]
    facts = [(_("Invitations that become void"), ", ".join(invited))] if invited else []

    def act() -> Reply:
        people.remove(tx, person_id)
        return done(back, _("%(name)s is removed.", name=name))

    intro = _(
        "The person is signed out at once. Open orders bind unless you cancel them. "
        "API credentials stay valid: revoke any whose secret this person knows."
    )
    title = _("Remove %(name)s", name=name)
    return parting.page(tx, title, _("Remove"), person_id, act, intro=intro, facts=facts, back=back)


@pages.form("/people/<uuid:person_id>/authenticator", ADMINISTER)
def reset_authenticator(tx: Transaction, person_id: UUID) -> Reply:
    person, back = people.colleague(tx, person_id), url_for(".people_list")

    def act(_nothing: Input) -> Reply:
        facts = [(_("Set-up code"), second_factor.reset(tx, person))]
        intro = _(
            "If the password is lost too, this person also needs the code below. Give it in person "
            "or by telephone, never by e-mail. It is not shown again."
        )
        title, actions = _("The authenticator is reset."), [Action(_("Done"), back)]
        return list_page(tx, title, intro=intro, facts=facts, actions=actions)

    intro = _("Whoever next gives this person's password sets up a new one. Be sure who is asking.")
    title = _("Reset the authenticator of %(name)s", name=person.name)
    return form_page(tx, title, Form(Input), _("Reset"), act, intro=intro, back=back)


@pages.page("/credentials", ADMINISTER)
def credential_list(tx: Transaction) -> Reply:
    table = Table(
        "credentials",
        credentials.of_own_company(tx),
        [
            Column(_("Name"), "name"),
            Column(_("Client id"), "id"),
            Column(_("Roles"), lambda credential: _labels(credential.roles)),
            Column(_("Created"), "created_at"),
            Column(_("By"), "created_by"),
        ],
        empty=_("Create a credential for each program that is to use the API."),
        actions=lambda c: [Action(_("Revoke"), url_for(".revoke", credential_id=c.id))],
    )
    actions = [
        Action(_("Create a credential"), url_for(".create_credential"), style="primary"),
        Action(_("API reference"), url_for("reference.participants")),
    ]
    intro = _(
        "A program exchanges its client id and secret for a token at /oauth/token. "
        "It can follow all notices by polling /api/v1/events."
    )
    return list_page(tx, _("API credentials"), table, intro=intro, actions=actions)


@pages.form("/credentials/new", ADMINISTER)
def create_credential(tx: Transaction) -> Reply:
    back = url_for(".credential_list")

    def act(wanted: credentials.NewCredential) -> Reply:
        credential, secret = credentials.create(tx, wanted)
        facts = [
            (_("Client id"), credential.id),
            (_("Client secret"), secret),
            (_("Token address"), f"{tx.config.url}/oauth/token"),
        ]
        intro = _("Copy the secret now. It is not shown again.")
        return list_page(
            tx, wanted.name, intro=intro, facts=facts, actions=[Action(_("Done"), back)]
        )

    form = Form(credentials.NewCredential, options=_role_options(tx))
    title, intro = _("Create a credential"), _about_roles(tx)
    return form_page(tx, title, form, _("Create"), act, intro=intro, back=back)


@pages.form("/credentials/<uuid:credential_id>/revoke", ADMINISTER)
def revoke(tx: Transaction, credential_id: UUID) -> Reply:
    back = url_for(".credential_list")

    def act() -> Reply:
        credentials.revoke(tx, credential_id)
        return done(back, _("The credential is revoked."))

    title = _("Revoke %(name)s", name=credentials.own(tx, credential_id).name)
    intro = _("The program that uses it is shut out at once. This cannot be undone.")
    return parting.page(tx, title, _("Revoke"), credential_id, act, intro=intro, back=back)
