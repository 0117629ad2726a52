"""Countries by their ISO 3166 code."""

from functools import cache

from app.core.i18n import _

NORTH_MACEDONIA = "MK"

_NOT_COUNTRIES = {"EU", "EZ", "QO", "UN", "XA", "XB", "ZZ"}


@cache
def country_names(language: str = "en") -> dict[str, str]:
    from babel import Locale

    names = Locale(language).territories.items()
    countries = ((code, name) for code, name in names if code.isalpha())
    return dict(sorted((c for c in countries if c[0] not in _NOT_COUNTRIES), key=lambda c: c[1]))


def parse_country(text: str) -> str:
    if text.upper() not in country_names():
        raise ValueError(_("Give the country by its two-letter code, such as MK."))
    return text.upper()
