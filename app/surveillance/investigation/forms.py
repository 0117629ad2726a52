from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.surveillance.investigation import cases


def filing_form(tx: Transaction) -> Form[cases.Filing]:
    """For an alert or a report, which can go into any case that is not closed."""
    live = {str(case.id): f"{case.reference}: {case.title}" for case in cases.live(tx)}
    return Form(cases.Filing, options={"case_id": live}, without=[] if live else ["case_id"])
