"""What must hold after any faults."""

from collections import Counter

from sqlalchemy import text
from sqlmodel import func, select

from app.participants.models import Notice
from app.proofs.seals import auditing
from app.runtime.models import OutgoingMail, ScheduledJob

# The outbox forgets what it has sent, so a trigger notes what was ever put into it.
NOTE_QUEUED_MAIL = """
CREATE TABLE queued_mail (recipient text, subject text);
CREATE FUNCTION note_mail() RETURNS trigger LANGUAGE plpgsql AS
$$ BEGIN INSERT INTO queued_mail VALUES (NEW.recipient, NEW.subject); RETURN NULL; END $$;
CREATE TRIGGER noted AFTER INSERT ON outgoing_mail FOR EACH ROW EXECUTE FUNCTION note_mail()
"""


def _acknowledged(tx, markets, promised):
    stored = Counter(fact for market in markets for fact in market.stored(tx))
    yield from (f"acknowledged but lost: {fact}" for fact in Counter(promised) - stored)
    yield from (f"stored twice, or though refused: {fact}" for fact in stored - Counter(promised))


def _archive(tx):
    trusted = auditing.own_keys(tx)
    audit = auditing.check_seals(tx, trusted)
    auditing.check_keys(tx, trusted, audit)
    auditing.check_proofs(tx, trusted, audit)
    yield from (f"the archive: {finding}" for finding in audit.findings)
    if audit.waiting or not audit.proofs:
        yield f"the archive: {audit.waiting} rows are not sealed, {audit.proofs} proofs checked"


def _scheduler(tx):
    for job in tx.all(select(ScheduledJob).where(ScheduledJob.due_at < tx.now)):
        if job.attempts or job.held:
            yield f"the job {job.kind} {job.key} is stuck: {job.last_error}"
    same = Notice.company_id, Notice.subject, Notice.body, Notice.link
    for subject in tx.all(select(Notice.subject).group_by(*same).having(func.count() > 1)):
        yield f"told twice: {subject}"


def _mail(tx):
    queued = Counter(map(tuple, tx.session.exec(text("TABLE queued_mail"))))
    unsent = queued - Counter(tx.runtime.mailer.delivered())
    yield from (f"mail is lost: {mail}" for mail in unsent)
    if tx.first(select(OutgoingMail)):
        yield "mail is stuck"


def findings(tx, markets, promised):
    own = (finding for market in markets for finding in market.findings(tx))
    return [*_acknowledged(tx, markets, promised), *own, *_archive(tx), *_scheduler(tx), *_mail(tx)]
