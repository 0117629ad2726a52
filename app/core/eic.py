"""Energy Identification Codes, by which ENTSO-E names parties and areas."""

from stdnum.eu import eic
from stdnum.exceptions import InvalidChecksum, ValidationError

from app.core.i18n import _


def parse_eic(text: str) -> str:
    try:
        return eic.validate("".join(text.split()).upper())
    except InvalidChecksum:
        raise ValueError(
            _("The EIC's last character does not fit the others. Check it for a typing mistake.")
        ) from None
    except ValidationError:
        raise ValueError(
            _("An EIC has 16 letters, digits and hyphens, such as 10XMK-MEPSO----M.")
        ) from None
