from enum import IntEnum


class Lock(IntEnum):
    """Every lock, in the one order in which a transaction may take them.

    Several of one kind are taken in the order of their keys.
    """

    REQUEST = 10  # an idempotency key
    SCHEDULER = 20
    CASES = 22  # all of surveillance's files
    STUDY = 25  # a grid study
    CALENDAR = 30  # a market's list of auctions
    AUCTION = 40
    DISPATCH = 42  # the merit order lists, as they are called upon
    REGISTER = 45  # of admitted companies
    COMPANY = 50
    BOOKS = 52  # an operator's ledger, invoices and payments
    RIGHTS = 55  # the capacity held in one direction
    POSITIONS = 56  # the exchange's net positions of one delivery day
    PERSON = 60
    FEED = 65  # the numbering of a company's events
    SEALS = 70  # the archive's chain, and the keys that sign
