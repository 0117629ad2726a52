from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.surveillance.investigation import cases


def filing_form(tx: Transaction) -> Form[cases.Filing]:
    """The form that puts an alert or a report into a new case, or any that is not closed."""
    live = {str(case.id): f"{case.reference}: {case.title}" for case in cases.live(tx)}
    return Form(cases.Filing, options={"case_id": live}, without=[] if live else ["case_id"])
