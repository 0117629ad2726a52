"""Mail to one person about their account. It is no notice, which all colleagues could read."""

from app.core.i18n import Text, speaking
from app.core.market_time import show_time
from app.participants.models import Person
from app.runtime import outbox
from app.runtime.transaction import Transaction


def tell(tx: Transaction, person: Person, subject: Text, *paragraphs: Text | str) -> None:
    with speaking(person.language):
        outbox.queue(tx, person.email, str(subject), "\n\n".join(map(str, paragraphs)))


def warn(tx: Transaction, person: Person, change: Text) -> None:
    """Tell of a change to how the person signs in, so that a stolen account is noticed."""
    with speaking(person.language):
        advice = Text(
            "This happened on %(time)s. If you did not ask for it, choose a new password at "
            "%(url)s and tell your administrator at once.",
            time=show_time(tx.now),
            url=f"{tx.config.url}/password",
        )
    tell(tx, person, change, advice)
