"""The invented example as rows that a test can change. Today is Monday, 11 January 2027."""

import csv
import io

from app.exchange.membership import portfolios, traders
from app.runtime.long_work import working
from app.takeover import blanks, importing, reading
from app.takeover.rows import SHEETS
from tests.support.clients import upload


class Files(dict):
    """By a file's name without its suffix: its rows, as dicts of text."""

    @classmethod
    def example(cls, portal):
        with portal.tx() as tx:
            files = blanks.example(tx)
        return cls(
            {
                name.removesuffix(".csv"): list(
                    csv.DictReader(io.StringIO(text.decode("utf-8-sig")))
                )
                for name, text in files.items()
            }
        )

    def add(self, sheet, like=0, **cells):
        self[sheet].append(self[sheet][like] | cells)

    def written(self, delimiter=","):
        found = {}
        for model in (model for model in SHEETS if model.sheet in self):
            writer = csv.DictWriter(text := io.StringIO(), model.model_fields, delimiter=delimiter)
            writer.writeheader()
            writer.writerows(self[model.sheet])
            found[f"{model.sheet}.csv"] = text.getvalue().encode()
        return found

    def of(self, operator):
        """What this operator can hand in."""
        return Files(
            {
                model.sheet: [r for r in self[model.sheet] if r.get("operator") in (None, operator)]
                for model in SHEETS
                if model.kept_by in (None, operator)
            }
        )

    @property
    def body(self):
        return {"file": upload(reading.zipped(self.written()), "market.zip")}


def attempt(portal, files):
    with portal.tx() as tx:
        return importing.import_at_once(tx, files.written() if isinstance(files, Files) else files)


def take_over(portal, files):
    report = attempt(portal, files)
    assert list(map(str, report.mistakes)) == []
    return report


def approve(portal, user, takeover_id):
    """Give the background job once it has ended."""
    job = user.api.post(f"/takeovers/{takeover_id}/approve", expect=202)
    working.work(portal.runtime)
    return user.api.get(f"/background-jobs/{job['id']}")


def with_program(user):
    """Let the user's API client trade in the user's name, and give the first portfolio's id."""
    assert user.api
    with user.tx() as tx:
        for credential, _person in traders.programs(tx, user.company_id):
            traders.assign(tx, credential.id, traders.Assignment(person_id=user.id))
        return portfolios.open_of(tx, user.company_id)[0].id


def places(report):
    return [(each.file.removesuffix(".csv"), each.row, each.column) for each in report.mistakes]
