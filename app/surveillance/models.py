from app.core.i18n import N_, Labelled


class Market(Labelled):
    DAY_AHEAD = "day-ahead", N_("Day-ahead")
    INTRADAY = "intraday", N_("Intraday")
    CAPACITY = "capacity", N_("Cross-border capacity")
    MFRR = "mfrr", "mFRR"

    @property
    def is_exchange(self) -> bool:
        return self in EXCHANGE


EXCHANGE = (Market.DAY_AHEAD, Market.INTRADAY)
