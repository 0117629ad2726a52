"""The part of a form that takes a table, pasted or as a file."""

from flask import request
from pydantic import Field

from app.core.i18n import N_, _
from app.core.refusal import Refusal
from app.runtime.files import Upload
from app.runtime.inputs import Input, Pasted
from app.runtime.transaction import Transaction


class TableSource(Input):
    text: Pasted | None = Field(default=None, title=N_("Paste the rows"))
    file: Upload | None = Field(
        default=None, title=N_("Or choose a file"), description=N_("CSV, XLS, XLSX or ODS.")
    )

    def read(self, tx: Transaction) -> tuple[bytes | str, str]:
        """The table, and its name for messages."""
        if bool(self.file) == bool(self.text):
            raise Refusal(_("Either paste rows or choose a file."), field="text")
        if self.file:
            return self.file.read(tx), self.file.name
        return self.text or "", _("Pasted rows")


def is_offered() -> bool:
    """Whichever button was pressed, a file or a paste is shown before anything is sent."""
    typed = request.form.get("text", "").strip() or request.form.get("file.ticket")
    return request.form.get("do") == "load" or bool(typed or request.files.get("file"))
