"""The kinds of events by which a program tells notices apart, whatever their words.

Programs rely on each value and on what its subject is: add kinds, and never change one.
"""

from datetime import date
from enum import StrEnum
from typing import NamedTuple, Self
from uuid import UUID


class About(NamedTuple):
    """What has happened, and to what. Made by `EventKind.of`."""

    kind: "EventKind"
    subject_id: str


class EventKind(StrEnum):
    """Members are `value, subject`: the name under which the API takes the event's `subject_id`."""

    subject: str

    def __new__(cls, value: str, subject: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.subject = subject
        return member

    def of(self, subject_id: UUID | int | str | date) -> About:
        if subject_id is None or subject_id == "":  # a serial id is None until its row is added
            raise ValueError(f"The event {self} needs its {self.subject}.")
        return About(self, str(subject_id))

    AUCTION_BIDS_AT_RISK = "auction.bids-at-risk", "auction_id"
    AUCTION_BIDS_CUT = "auction.bids-cut", "auction_id"
    AUCTION_BIDS_LEFT_OUT = "auction.bids-left-out", "auction_id"

    CAPACITY_AUCTION_ANNOUNCED = "capacity.auction-announced", "auction_id"
    CAPACITY_AUCTION_POSTPONED = "capacity.auction-postponed", "auction_id"
    CAPACITY_AUCTION_CANCELLED = "capacity.auction-cancelled", "auction_id"
    CAPACITY_CALENDAR = "capacity.calendar", "year"
    CAPACITY_RESULT = "capacity.result", "auction_id"
    CAPACITY_BID_SHEET = "capacity.bid-sheet", "sheet_id"
    CAPACITY_AUCTION_BY_MAIL = "capacity.auction-by-mail", "auction_id"
    CAPACITY_STANDING_BIDS_REFUSED = "capacity.standing-bids-refused", "auction_id"
    CAPACITY_RESULT_ANNULLED = "capacity.result-annulled", "auction_id"
    CAPACITY_OFFER_REDUCED = "capacity.offer-reduced", "auction_id"
    CAPACITY_ANNEX_SENT = "capacity.annex-sent", "annex_id"
    CAPACITY_ANNEX_ACCEPTED = "capacity.annex-accepted", "annex_id"
    CAPACITY_ANNEX_REJECTED = "capacity.annex-rejected", "annex_id"
    CAPACITY_ALLOCATED = "capacity.allocated", "company_id"
    CAPACITY_SUSPENDED = "capacity.suspended", "company_id"
    CAPACITY_TAKEN_AWAY = "capacity.taken-away", "company_id"
    CAPACITY_CONTRACT_ENDED = "capacity.contract-ended", "company_id"
    CAPACITY_BAR_LIFTED = "capacity.bar-lifted", "company_id"
    CAPACITY_BARRED = "capacity.barred", "company_id"
    CAPACITY_CONTRACT_SCAN_RECEIVED = "capacity.contract-scan-received", "year"
    CAPACITY_CONTRACT_SCAN_REJECTED = "capacity.contract-scan-rejected", "year"
    CAPACITY_CONTRACT_ORIGINALS_RECEIVED = "capacity.contract-originals-received", "year"
    CAPACITY_RULES_CHANGED = "capacity.rules-changed", "change_id"
    CAPACITY_RESTORED = "capacity.restored", "cai"
    CAPACITY_WITHDRAWN = "capacity.withdrawn", "cai"
    CAPACITY_RETURNED = "capacity.returned", "cai"
    CAPACITY_BREACH_SANCTIONED = "capacity.breach-sanctioned", "number"
    CAPACITY_BREACH_LIFTED = "capacity.breach-lifted", "number"
    CAPACITY_CURTAILED = "capacity.curtailed", "number"
    CAPACITY_CURTAILMENT_ANNOUNCED = "capacity.curtailment-announced", "number"
    CAPACITY_CURTAILED_RESTORED = "capacity.curtailed-restored", "number"
    CAPACITY_CURTAILMENT_LIFTED = "capacity.curtailment-lifted", "number"
    CAPACITY_FIRST_COME_REFUSED = "capacity.first-come-refused", "number"
    CAPACITY_FIRST_COME_GRANTED = "capacity.first-come-granted", "number"
    CAPACITY_SCHEDULE_MATCHED = "capacity.schedule-matched", "direction/day"
    CAPACITY_STANDING_NOMINATION = "capacity.standing-nomination", "direction"
    CAPACITY_STANDING_NOMINATION_FAILED = "capacity.standing-nomination-failed", "direction"
    CAPACITY_TRANSFER = "capacity.transfer", "transfer_id"
    CAPACITY_TRANSFERS_BY_MAIL = "capacity.transfers-by-mail", "day"

    BALANCING_BIDS_MISSING = "balancing.bids-missing", "auction_id"
    BALANCING_BIDS_LISTED = "balancing.bids-listed", "auction_id"
    BALANCING_AUCTION_BY_MAIL = "balancing.auction-by-mail", "auction_id"
    BALANCING_MAIL_ENTERED = "balancing.mail-entered", "auction_id"
    BALANCING_AUCTION_ANNOUNCED = "balancing.auction-announced", "auction_id"
    BALANCING_AUCTION_POSTPONED = "balancing.auction-postponed", "auction_id"
    BALANCING_ACTIVATION = "balancing.activation", "activation_request_id"
    BALANCING_STATEMENT = "balancing.statement", "month"
    BALANCING_MAIL_REFUSED = "balancing.mail-refused", "auction_id"
    BALANCING_REPRICED = "balancing.repriced", "company_id"
    BALANCING_DECISION_KEPT = "balancing.decision-kept", "procurement_id"
    BALANCING_RESULT = "balancing.result", "auction_id"
    BALANCING_PROCUREMENT_ANNULLED = "balancing.procurement-annulled", "procurement_id"
    BALANCING_ABSENCE_REPORTED = "balancing.absence-reported", "absence_id"
    BALANCING_ABSENCE_LIFTED = "balancing.absence-lifted", "absence_id"

    DAY_AHEAD_RESULT = "day-ahead.result", "delivery_day"
    DAY_AHEAD_RETIMED = "day-ahead.retimed", "delivery_day"
    DAY_AHEAD_ANNULLED = "day-ahead.annulled", "delivery_day"
    DAY_AHEAD_REOPENED = "day-ahead.reopened", "delivery_day"
    DAY_AHEAD_FALLBACK = "day-ahead.fallback", "delivery_day"
    DAY_AHEAD_ORDERS_VOID = "day-ahead.orders-void", "delivery_day"
    DAY_AHEAD_TERMS = "day-ahead.terms", "delivery_day"
    DAY_AHEAD_MAIL_ENTERED = "day-ahead.mail-entered", "delivery_day"
    DAY_AHEAD_ORDERS_MISSING = "day-ahead.orders-missing", "delivery_day"

    INTRADAY_ORDER_CANCELLED = "intraday.order-cancelled", "order_id"
    INTRADAY_ORDER_WITHDRAWN = "intraday.order-withdrawn", "order_id"
    INTRADAY_PROGRAM_SILENT = "intraday.program-silent", "credential_id"
    INTRADAY_MAIL_ENTERED = "intraday.mail-entered", "portfolio_id"
    INTRADAY_OUTAGE = "intraday.outage", "delivery_day"
    INTRADAY_ORDERS_LOST = "intraday.orders-lost", "delivery_day"
    INTRADAY_PAUSED = "intraday.paused", "delivery_day"
    INTRADAY_RESUMED = "intraday.resumed", "delivery_day"
    INTRADAY_RETIMED = "intraday.retimed", "delivery_day"
    INTRADAY_TERMS = "intraday.terms", "delivery_day"

    TRADE_CANCELLATION_REFUSED = "trade.cancellation-refused", "trade_id"
    TRADE_CANCELLED = "trade.cancelled", "trade_id"
    TRADE_CANCELLATION_PUBLISHED = "trade.cancellation-published", "delivery_day"

    EXCHANGE_PRICE_LIST = "exchange.price-list", "day"
    EXCHANGE_ANNOUNCEMENT = "exchange.announcement", "day"
    EXCHANGE_PAYMENTS_STOPPED = "exchange.payments-stopped", "day"
    EXCHANGE_PAYMENTS_RESUMED = "exchange.payments-resumed", "day"
    EXCHANGE_TRADING_SUSPENDED = "exchange.trading-suspended", "measure_id"
    EXCHANGE_CRISIS = "exchange.crisis", "measure_id"
    EXCHANGE_ORDER_TYPES_BARRED = "exchange.order-types-barred", "measure_id"
    EXCHANGE_MEASURE_LIFTED = "exchange.measure-lifted", "measure_id"
    EXCHANGE_MAIL_REFUSED = "exchange.mail-refused", "portfolio_id"

    MEMBER_CONDITIONS_UNMET = "member.conditions-unmet", "company_id"
    MEMBER_CONDITIONS_MET = "member.conditions-met", "company_id"
    MEMBER_REPORT_REFUSED = "member.report-refused", "report_id"
    MEMBER_REPORT_ACCEPTED = "member.report-accepted", "report_id"
    MEMBER_TRADING_STARTED = "member.trading-started", "company_id"
    MEMBER_START_REFUSED = "member.start-refused", "company_id"
    MEMBER_DORMANT = "member.dormant", "company_id"
    MEMBER_LEFT = "member.left", "company_id"
    MEMBER_SUSPENDED = "member.suspended", "suspension_id"
    MEMBER_REINSTATED = "member.reinstated", "suspension_id"
    MEMBER_TERMINATED = "member.terminated", "company_id"
    MEMBER_READMITTED = "member.readmitted", "company_id"
    MEMBER_BLOCKED = "member.blocked", "company_id"
    MEMBER_UNBLOCKED = "member.unblocked", "company_id"
    MEMBER_PROOF_REQUESTED = "member.proof-requested", "company_id"
    MEMBER_TRADER_CERTIFIED = "member.trader-certified", "trader_id"
    MEMBER_TRADER_REFUSED = "member.trader-refused", "trader_id"

    COLLATERAL_CALLED = "collateral.called", "call_id"
    COLLATERAL_CALL_LIFTED = "collateral.call-lifted", "call_id"
    COLLATERAL_DEPOSIT_RECEIVED = "collateral.deposit-received", "company_id"
    COLLATERAL_DEPOSIT_CORRECTED = "collateral.deposit-corrected", "company_id"
    COLLATERAL_DEPOSIT_USED = "collateral.deposit-used", "invoice_id"
    COLLATERAL_DEPOSIT_CHANGED = "collateral.deposit-changed", "company_id"
    COLLATERAL_DEPOSIT_REPAID = "collateral.deposit-repaid", "withdrawal_id"
    COLLATERAL_LIMIT_CHANGED = "collateral.limit-changed", "company_id"
    COLLATERAL_ORDERS_UNCOVERED = "collateral.orders-uncovered", "company_id"
    COLLATERAL_WITHDRAWAL_ACCEPTED = "collateral.withdrawal-accepted", "withdrawal_id"
    COLLATERAL_WITHDRAWAL_REFUSED = "collateral.withdrawal-refused", "withdrawal_id"

    GUARANTEE_ACCEPTED = "guarantee.accepted", "guarantee_id"
    GUARANTEE_REFUSED = "guarantee.refused", "guarantee_id"
    GUARANTEE_DEMANDED = "guarantee.demanded", "guarantee_id"
    GUARANTEE_DEMAND_WITHDRAWN = "guarantee.demand-withdrawn", "guarantee_id"
    GUARANTEE_DRAWN = "guarantee.drawn", "guarantee_id"
    GUARANTEE_RUNNING_OUT = "guarantee.running-out", "guarantee_id"
    GUARANTEE_LAPSED = "guarantee.lapsed", "guarantee_id"

    SETTLEMENT_ISSUED = "settlement.issued", "netting_id"
    SETTLEMENT_REISSUED = "settlement.reissued", "netting_id"
    SETTLEMENT_PAID_IN_PART = "settlement.paid-in-part", "invoice_id"
    SETTLEMENT_TRANSFER_FAILED = "settlement.transfer-failed", "transfer_id"

    BANK_ACCOUNT_REQUESTED = "bank-account.requested", "account_id"
    BANK_ACCOUNT_APPROVED = "bank-account.approved", "account_id"
    BANK_ACCOUNT_REJECTED = "bank-account.rejected", "account_id"
    BANK_ACCOUNT_CONFIRMED = "bank-account.confirmed", "account_id"

    DEFAULT_DECLARED = "default.declared", "default_id"
    DEFAULT_WARNING = "default.warning", "default_id"
    DEFAULT_SET_OFF = "default.set-off", "default_id"
    DEFAULT_ENDED = "default.ended", "default_id"
    DEFAULT_ANNULLED = "default.annulled", "default_id"

    INVOICE_ISSUED = "invoice.issued", "invoice_id"
    INVOICE_CREDITED = "invoice.credited", "invoice_id"
    INVOICE_OVERDUE = "invoice.overdue", "invoice_id"
    INVOICE_UNPAID = "invoice.unpaid", "invoice_id"
    INVOICE_SETTLED = "invoice.settled", "invoice_id"

    COMPLAINT_FILED = "complaint.filed", "complaint_id"
    COMPLAINT_MESSAGE = "complaint.message", "complaint_id"
    COMPLAINT_DECIDED = "complaint.decided", "complaint_id"
    COMPLAINT_RULED = "complaint.ruled", "complaint_id"

    APPLICATION_WINDOW = "application.window", "procedure"
    APPLICATION_CHANGE_CONFIRMED = "application.change-confirmed", "application_id"
    APPLICATION_CHANGE_REFUSED = "application.change-refused", "application_id"
    APPLICATION_PAPER_RECEIVED = "application.paper-received", "application_id"
    APPLICATION_DOCUMENT_REQUESTED = "application.document-requested", "application_id"
    APPLICATION_QUESTION = "application.question", "application_id"
    APPLICATION_CONFIRMED = "application.confirmed", "application_id"
    APPLICATION_REFUSED = "application.refused", "application_id"
    APPLICATION_DISMISSED = "application.dismissed", "application_id"

    COMPANY_BLOCKED = "company.blocked", "company_id"
    COMPANY_UNBLOCKED = "company.unblocked", "company_id"

    PORTAL_INTERRUPTION = "portal.interruption", "day"
    PORTAL_CONTACTS = "portal.contacts", "day"

    RECORD_CORRECTED = "record.corrected", "fact/subject"
    PUBLICATION_NEW_VERSION = "publication.new-version", "publication"
    EXCHANGE_SCHEDULE_DIFFERS = "exchange.schedule-differs", "day"

    # Only for the staff of the operators and the regulator.
    OFFICE_PROCUREMENT_TO_DECIDE = "office.procurement-to-decide", "procurement_id"
    OFFICE_ENERGY_AUCTION_NOT_OPENED = "office.energy-auction-not-opened", "day"
    OFFICE_APPEAL_UPHELD = "office.appeal-upheld", "procurement_id"
    OFFICE_CONTRACT_REPORTED = "office.contract-reported", "reserve_contract_id"
    OFFICE_PROCUREMENT_TO_APPROVE = "office.procurement-to-approve", "procurement_id"
    OFFICE_PROCUREMENT_APPROVED = "office.procurement-approved", "procurement_id"
    OFFICE_PROCUREMENT_REJECTED = "office.procurement-rejected", "procurement_id"
    OFFICE_BOOKS_UNBALANCED = "office.books-unbalanced", "day"
    OFFICE_INVOICES_HELD = "office.invoices-held", "day"
    OFFICE_PAYMENT_CASE = "office.payment-case", "case_id"
    OFFICE_RULES_APPROVAL = "office.rules-approval", "number"
    OFFICE_DAMAGES_DUE = "office.damages-due", "complaint_id"
    OFFICE_DECISION_ACCEPTED = "office.decision-accepted", "complaint_id"
    OFFICE_COMPLAINT_WITHDRAWN = "office.complaint-withdrawn", "complaint_id"
    OFFICE_COMPLAINT_ESCALATED = "office.complaint-escalated", "complaint_id"
    OFFICE_TRADER_REMOVED = "office.trader-removed", "trader_id"
    OFFICE_SETTLEMENT_TO_REISSUE = "office.settlement-to-reissue", "day"
    OFFICE_SETTLEMENT_HELD = "office.settlement-held", "day"
    OFFICE_AUCTION_HELD = "office.auction-held", "auction_id"
