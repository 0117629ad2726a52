import pyotp
from flask import request, session, url_for

from app.core.i18n import LANGUAGES, _, speaking
from app.participants.accounts import links, openid, passwords, people, second_factor, sessions
from app.participants.accounts.authentication import (
    begin_change,
    begun_change,
    cookie_token,
    remember,
)
from app.participants.models import Person
from app.runtime.access import ANYONE, SIGNED_IN
from app.runtime.inputs import M
from app.runtime.transaction import Transaction
from app.runtime.web import language
from app.runtime.web.forms import Form
from app.runtime.web.rates import client_address
from app.runtime.web.rendering import done, form_page, list_page, local_url, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action

pages = Pages("accounts")

_NEW_KEY, _LINKING = "new_authenticator", "linking"


def _check_your_mail(tx: Transaction, email: str) -> Reply:
    intro = _(
        "If %(email)s can be used, a link is on its way there. Open it to go on.", email=email
    )
    actions = (
        [Action(_("Mailbox"), url_for("demo.mailbox"), style="primary")] if tx.config.demo else []
    )
    return list_page(tx, _("Check your e-mail"), intro=intro, actions=actions)


def _own_form(tx: Transaction, model: type[M]) -> Form[M]:
    return Form(model, account=tx.get(Person, tx.actor.id).email)


def _recovery_codes(tx: Transaction, codes: list[str]) -> Reply:
    return render(tx, "participants/recovery_codes.html", codes=codes)


def _set_up(tx: Transaction, form: Form[second_factor.Code], totp: pyotp.TOTP) -> Reply:
    import segno

    address = totp.provisioning_uri()
    picture = segno.make(address).svg_data_uri(scale=4, light="#fff")
    return render(
        tx, "participants/code.html", form=form, key=totp.secret, picture=picture, address=address
    )


@pages.form("/sign-up", ANYONE)
def sign_up(tx: Transaction) -> Reply:
    def act(given: links.SignUp) -> Reply:
        links.sign_up(tx, given, client_address())
        return _check_your_mail(tx, given.email)

    intro = _(
        "Open an account for your company, then apply to the markets that it wants to trade in. "
        "If the company already has one, ask its administrator to invite you."
    )
    return form_page(tx, _("Sign up"), Form(links.SignUp), _("Sign up"), act, intro=intro)


@pages.form("/password", ANYONE)
def forgotten(tx: Transaction) -> Reply:
    def act(given: links.Address) -> Reply:
        links.request_reset(tx, given.email, client_address())
        return _check_your_mail(tx, given.email)

    form, back = Form(links.Address), url_for(".sign_in")
    return form_page(tx, _("Forgotten password"), form, _("Send a link"), act, back=back)


@pages.form("/password/<token>", ANYONE)
def choose_password(tx: Transaction, token: str) -> Reply:
    def act(given: passwords.NewPassword) -> Reply:
        remember(links.use(tx, token, given.password))
        return done(url_for(".enter_code"))

    link = links.find(tx, token)
    facts = [(_("Company"), link.company_name), (_("E-mail address"), link.email)]
    form = Form(passwords.NewPassword, account=link.email)
    return form_page(tx, _("Choose a password"), form, _("Continue"), act, facts=facts)


@pages.form("/sign-in", ANYONE)
def sign_in(tx: Transaction) -> Reply:
    def act(given: passwords.Credentials) -> Reply:
        remember(passwords.sign_in(tx, given, client_address()))
        return done(url_for(".enter_code", next=request.args.get("next")))

    form = Form(passwords.Credentials)
    return form.submit(tx, act) or render(
        tx, "participants/sign_in.html", form=form, provider=bool(tx.config.identity_provider)
    )


@pages.form("/sign-in/code", ANYONE, writes=True)
def enter_code(tx: Transaction) -> Reply:
    def act(given: second_factor.Code) -> Reply:
        if second_factor.halfway(tx, cookie_token()).needs_setup_code:
            second_factor.give_setup_code(tx, cookie_token(), given.code)
            return done(url_for(".enter_code", next=request.args.get("next")))
        token, codes = second_factor.complete_sign_in(tx, cookie_token(), given.code)
        remember(token)
        tx.actor = sessions.actor_with(tx, token)
        return _recovery_codes(tx, codes) if codes else done(local_url(request.args.get("next")))

    form = Form(second_factor.Code)
    if answer := form.submit(tx, act):
        return answer
    person = second_factor.halfway(tx, cookie_token())
    if person.has_authenticator or person.needs_setup_code:
        return render(tx, "participants/code.html", form=form, key=None, person=person)
    return _set_up(tx, form, second_factor.authenticator(tx, person))


@pages.page("/sign-in/openid", ANYONE)
def sign_in_by_provider(tx: Transaction) -> Reply:
    session["next"] = local_url(request.args.get("next"))
    return openid.send_to_provider(tx)


@pages.page(openid.CALLBACK_PATH, ANYONE, writes=True)
def back_from_provider(tx: Transaction) -> Reply:
    wanted = local_url(session.get("next"))
    remember(openid.finish(tx, linking=bool(begun_change(tx, _LINKING))))
    return done(wanted)


@pages.action("/sign-out", ANYONE)
def sign_out(tx: Transaction) -> Reply:
    sessions.end(tx, cookie_token())
    session.clear()
    return done("/", _("You are signed out."))


@pages.form("/language", ANYONE)
def choose_language(tx: Transaction) -> Reply:
    if (chosen := request.values.get("to", "")) in LANGUAGES:
        language.keep_in_browser(chosen)
        if request.method == "POST" and tx.actor.is_person:
            people.change_profile(tx, people.Profile(name=tx.actor.name, language=chosen))
    return done(local_url(request.values.get("return_to")))


@pages.form("/account", SIGNED_IN)
def account(tx: Transaction) -> Reply:
    def act(profile: people.Profile) -> Reply:
        people.change_profile(tx, profile)
        language.keep_in_browser(profile.language)
        with speaking(profile.language):
            return done(url_for(".account"), _("Saved."))

    person = tx.get(Person, tx.actor.id)
    linking = Action(_("Link to the identity provider"), url_for(".link_provider"))
    return form_page(
        tx,
        _("My account"),
        Form(people.Profile, person.model_dump(), options={"language": LANGUAGES}),
        _("Save"),
        act,
        facts=[
            (_("E-mail address"), person.email),
            (_("Roles"), ", ".join(sorted(role.label for role in tx.actor.roles))),
            (_("Recovery codes left"), len(person.recovery_digests)),
        ],
        actions=[
            Action(_("Notices by mail"), url_for(".choose_mail")),
            Action(_("Change password"), url_for(".change_password")),
            Action(_("New recovery codes"), url_for(".new_recovery_codes")),
            Action(_("Replace authenticator"), url_for(".replace_authenticator")),
            *([linking] if tx.config.identity_provider else []),
        ],
    )


@pages.form("/account/mail", SIGNED_IN)
def choose_mail(tx: Transaction) -> Reply:
    person, back = tx.get(Person, tx.actor.id), url_for(".account")

    def act(choice: people.MailChoice) -> Reply:
        people.choose_mail(tx, person.id, choice)
        return done(back, _("Saved."))

    intro = _(
        "Decisions, invoices, changed gates and whatever else needs your answer are always mailed. "
        "Every notice is also under Notices."
    )
    form = Form(people.MailChoice, {"mailed_topics": person.mailed_topics})
    return form_page(tx, _("Notices by mail"), form, _("Save"), act, intro=intro, back=back)


@pages.form("/account/password", SIGNED_IN)
def change_password(tx: Transaction) -> Reply:
    back = url_for(".account")

    def act(given: passwords.PasswordChange) -> Reply:
        remember(passwords.change(tx, given))
        return done(back, _("Your password is changed, and you are signed out everywhere else."))

    form = _own_form(tx, passwords.PasswordChange)
    return form_page(tx, _("Change password"), form, _("Change password"), act, back=back)


@pages.form("/account/recovery-codes", SIGNED_IN)
def new_recovery_codes(tx: Transaction) -> Reply:
    def act(given: passwords.CurrentPassword) -> Reply:
        person = passwords.confirm_identity(tx, given.current)
        return _recovery_codes(tx, second_factor.new_recovery_codes(tx, person))

    form, intro = (
        _own_form(tx, passwords.CurrentPassword),
        _("The codes that you have now stop working."),
    )
    title, back = _("New recovery codes"), url_for(".account")
    return form_page(tx, title, form, _("Make new codes"), act, intro=intro, back=back)


@pages.form("/account/authenticator", SIGNED_IN)
def replace_authenticator(tx: Transaction) -> Reply:
    def act(given: passwords.CurrentPassword) -> Reply:
        passwords.confirm_identity(tx, given.current)
        begin_change(tx, _NEW_KEY, second_factor.new_sealed_key(tx).decode())
        return done(url_for(".confirm_authenticator"))

    form = _own_form(tx, passwords.CurrentPassword)
    intro = _("The present one works until you have entered a code of the new one.")
    title, back = _("Replace authenticator"), url_for(".account")
    return form_page(tx, title, form, _("Continue"), act, intro=intro, back=back)


@pages.form("/account/authenticator/new", SIGNED_IN)
def confirm_authenticator(tx: Transaction) -> Reply:
    if not (begun := begun_change(tx, _NEW_KEY)):
        return done(url_for(".replace_authenticator"), _("Give your password first."))
    person, key, form = tx.get(Person, tx.actor.id), begun.encode(), Form(second_factor.Code)

    def act(given: second_factor.Code) -> Reply:
        token, codes = second_factor.replace(tx, person, key, given.code)
        remember(token)
        return _recovery_codes(tx, codes)

    return form.submit(tx, act) or _set_up(tx, form, second_factor.with_key(tx, person, key))


@pages.form("/account/provider", SIGNED_IN)
def link_provider(tx: Transaction) -> Reply:
    title, back = _("Link to the identity provider"), url_for(".account")
    if not tx.config.identity_provider:
        return done(back, _("This portal has no identity provider."))
    intro = _("The identity with which you next sign in at the provider will open this account.")

    def act(given: passwords.CurrentPassword) -> Reply:
        passwords.confirm_identity(tx, given.current)
        begin_change(tx, _LINKING)
        # A link, since the content security policy lets no form lead to another site.
        onward = Action(_("Continue"), url_for(".sign_in_by_provider", next=back), style="primary")
        return list_page(tx, title, intro=intro, actions=[onward])

    form = _own_form(tx, passwords.CurrentPassword)
    return form_page(tx, title, form, _("Continue"), act, intro=intro, back=back)
