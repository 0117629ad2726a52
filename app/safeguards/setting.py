"""A company's administrator sets its hard limits, and its people read them."""

from collections.abc import Iterator

from pydantic import Field
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.core.i18n import N_, _
from app.core.refusal import Conflict, Problem, refuse_any
from app.exchange.membership import portfolio_access, portfolios
from app.runtime import archive
from app.runtime.access import PARTICIPANT, Permission, Role
from app.runtime.inputs import Whole
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.safeguards import limits
from app.safeguards.limits import HardLimits
from app.safeguards.models import LimitsVersion

SET_LIMITS = Permission.of(Role.ADMIN)


class NewHardLimits(HardLimits):
    based_on: Whole | None = Field(
        default=None, description=N_("Refuse unless this is the version in force; 0 for none.")
    )


def _own(tx: Transaction) -> SelectOfScalar[LimitsVersion]:
    tx.actor.require(PARTICIPANT)
    return select(LimitsVersion).filter_by(company_id=tx.actor.company)


def latest(tx: Transaction) -> LimitsVersion | None:
    return tx.first(_own(tx).order_by(col(LimitsVersion.version).desc()))


def versions(tx: Transaction) -> Listing[LimitsVersion]:
    searched = [col(LimitsVersion.set_by)]
    return Listing(_own(tx), [col(LimitsVersion.version)], descending=True, searched=searched)


def visible(tx: Transaction, version: LimitsVersion | None) -> HardLimits:
    """A version's limits, without the shares of portfolios that the actor may not read."""
    whole = limits.read(version.limits if version else None)
    shares = [each for each in whole.shares if portfolio_access.may_read(tx, each.portfolio_id)]
    return whole.model_copy(update={"shares": shares})


def _share_problems(tx: Transaction, wanted: HardLimits) -> Iterator[Problem]:
    own = {portfolio.id for portfolio in portfolios.of_member(tx, tx.actor.company)}
    seen = set()
    for place, share in enumerate(wanted.shares):
        field = f"shares.{place}.portfolio_id"
        if share.portfolio_id not in own:
            yield Problem(_("The member has no such portfolio."), field=field)
        elif share.portfolio_id in seen:
            yield Problem(_("This portfolio has a share already."), field=field)
        seen.add(share.portfolio_id)


def replace(tx: Transaction, wanted: NewHardLimits) -> LimitsVersion:
    """Set all limits at once. Orders that stand stay as they are."""
    tx.actor.require(SET_LIMITS)
    tx.lock(Lock.COMPANY, tx.actor.company)
    earlier = latest(tx)
    version = earlier.version if earlier else 0
    if wanted.based_on not in (None, version):
        raise Conflict(_("The limits have changed meanwhile. Look at them again."))
    refuse_any(_share_problems(tx, wanted))
    # Staff read the archive, and the figures would tell them how the company means to bid.
    archive.record(tx, None, "hard-limits.set", tx.actor.company_name, version=version + 1)
    return tx.add(
        LimitsVersion(
            company_id=tx.actor.company,
            version=version + 1,
            limits=wanted.model_dump(mode="json", exclude={"based_on"}, exclude_none=True),
            set_at=tx.now,
            set_by=tx.actor.name,
        )
    )
