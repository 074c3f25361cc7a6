"""Refusals are data: a reason, its figures and its clause."""

from enum import StrEnum

from engine.protocol.base import Value


class Reason(StrEnum):
    """Each member is its code on the wire, with its English wording and the clause it usually rests on."""

    wording: str
    clause: str

    def __new__(cls, code: str, wording: str = "", clause: str = "") -> "Reason":
        member = str.__new__(cls, code)
        member._value_ = code
        member.wording = wording
        member.clause = clause
        return member

    # Requests and signing in
    MALFORMED = "malformed", "The request cannot be read: {detail}"
    UNSUPPORTED_VERSION = "unsupported_version", "The engine speaks protocol {engine}, not {client}"
    REQUEST_ID_REUSED = "request_id_reused", "This request id was already used for something else"
    EXPIRED = "expired", "The request did not reach the exchange in time, and was not run"
    SESSION_OVER = "session_over", "The trading session for which this was sent is over, so it was not run"
    WENT_BACK = "went_back", "The exchange has been restored to an earlier time, and has not run this request"
    OTHER_HISTORY = "other_history", "An engine answers that is outside the exchange's shared journal"
    BUSY = "busy", "The engine has too much of this work waiting; try again shortly"
    TOO_FAST = "too_fast", "More than {rate} requests a second; this one was not run"
    ENGINE_FULL = "engine_full", "The engine has all the {most} sessions that it takes"
    INTERNAL_ERROR = "internal_error", "The engine failed on this request and changed nothing"
    WRONG_PASSWORD = "wrong_password", "Wrong user code or password"
    TOO_MANY_TRIES = "too_many_tries", "Too many wrong passwords; try again in {seconds} s"
    PASSWORD_CHANGE_REQUIRED = "password_change_required", "Choose your own password first", "SPIMEX 4.9"
    WEAK_SECRET = "weak_secret", "Too short: at least {least} characters are needed"
    SAME_PASSWORD = "same_password", "The new password must differ from the old one"
    PASSWORD_IS_COMMON = (
        "password_is_common",
        "Easy to guess: a common password, word or date. Take several unrelated words",
    )
    PASSWORD_IS_A_RUN = "password_is_a_run", "Easy to guess: a run of keys, letters or digits"
    PASSWORD_REPEATS = "password_repeats", "Easy to guess: only spaces, or the same thing repeated"
    PASSWORD_IS_PERSONAL = "password_is_personal", "Easy to guess: it is made of the user's own code or name"
    CODE_REQUIRED = "code_required", "Give the code from your authenticator app, or a recovery code"
    WRONG_CODE = "wrong_code", "Wrong code. If it is typed rightly, check the time on the phone"
    CODE_USED = "code_used", "This code has been used; wait for the next one"
    SECOND_FACTOR_REQUIRED = "second_factor_required", "Your role must have a second factor"
    SECOND_FACTOR_CHANGED = "second_factor_changed", "Your second factor has been set up or reset"
    CLIENT_TOO_OLD = "client_too_old", "This user needs a second factor, which takes a newer Birzha: upgrade"
    FIX_CREDENTIAL_REQUIRED = (
        "fix_credential_required",
        "You must give a second factor, which FIX cannot: ask the administrator for a credential for FIX",
    )
    FIX_CREDENTIAL_FIXED = "fix_credential_fixed", "Only the administrator replaces a credential for FIX"
    FIX_CREDENTIAL_ENDED = "fix_credential_ended", "Your credential for FIX has been replaced or revoked"
    ACCESS_RESET = "access_reset", "Your password or second factor has been reset; log on again"
    SESSION_CUT_OFF = "session_cut_off", "The Makler has cut this session off: {cause}"
    DISCONNECTED = "disconnected", "Cancelled on disconnect, as its FIX session asked"
    UNKNOWN_SESSION = "unknown_session", "This session has ended already, or has connected anew"
    NOT_PERMITTED = "not_permitted", "Your role may not do this", "SPIMEX 4.3"
    POWER_ENDED = "power_ended", "The power of attorney of {user} has expired or is revoked", "SPIMEX 4.10"
    USER_CUT_OFF = "user_cut_off", "Access for {user} is cut off", "MOEX 1.5.7"

    # Who an order is for
    UNKNOWN_PARTICIPANT = "unknown_participant", "There is no participant {code}"
    UNKNOWN_CLIENT = "unknown_client", "The participant has no registered client {code}", "SPB 9.13"
    UNKNOWN_USER = "unknown_user", "There is no user {code}"
    NOT_ADMITTED = "not_admitted", "The participant is not admitted to this section", "SPIMEX 4.1"
    GOODS_ONLY = "goods_only", "A one-time visitor may deal only in real goods", "SPIMEX 3.3"
    PARTICIPANT_SUSPENDED = "participant_suspended", "The participant's access is suspended", "SPIMEX 8.3"
    OWN_ACCOUNT_ONLY = "own_account_only", "A one-time visitor trades for itself only", "SPIMEX 3.3"
    NAMED_CLIENTS_ONLY = "named_clients_only", "{user} acts for named clients only", "SPIMEX 4.4"
    WRONG_ACCOUNT = "wrong_account", "Account {code} is not this owner's, or not for this side", "SPIMEX 9.9"
    ACCOUNT_REQUIRED = "account_required", "{owner} has several accounts: name one", "SPIMEX 9.9"

    # What an order asks for
    UNKNOWN_INSTRUMENT = "unknown_instrument", "There is no instrument {code}"
    NOT_IN_FORCE = "not_in_force", "The specification of {ticker} is not in force", "SPIMEX 5"
    MODE_NOT_LISTED = "mode_not_listed", "The specification of {ticker} bars this mode", "SPVB 3.1(10)"
    TYPE_NOT_LISTED = "type_not_listed", "The specification of {ticker} bars this order type", "SPVB 3.1(10)"
    NOT_TRADING = "not_trading", "Trading in {ticker} is closed", "SPIMEX 9.1"
    HALTED = "halted", "Trading in {ticker} is halted", "SPIMEX 13.6"
    LIMIT_ONLY = "limit_only", "This board takes plain limit orders only", "SPIMEX 9.10"
    CONDITION_NOT_ALLOWED = "condition_not_allowed", "This board does not allow {condition}", "SPIMEX 9.11"
    BAD_QUANTITY = "bad_quantity", "The quantity must be from 1 to {most} lots", "SPIMEX 9.9"
    TYPE_NOT_ALLOWED = "type_not_allowed", "An order of this type is not taken here now", "MOEX 1.16.5"
    MUST_QUEUE = "must_queue", "{condition} is not taken in a call, or with this type", "MOEX 1.16.3"
    BAD_VISIBLE = "bad_visible", "The visible part must be from 1 to {most} lots", "MOEX 1.13.2.5"
    BAD_SUM = "bad_sum", "An order by sum takes a sum above zero, and no lots", "MOEX 1.16.3.5"
    TOO_MANY_TRADES = "too_many_trades", "The order would make more than {most} trades"
    NO_CURRENT_PRICE = "no_current_price", "{ticker} has no current price for a market order", "SPVB 5.1.2(5)"
    NEEDS_BAND = "needs_band", "{ticker} has no band, so a market buy cannot be covered", "SPVB 8.1"
    QUALIFIED_ONLY = "qualified_only", "{ticker} is for qualified investors only", "MOEX"
    NOT_A_MARKET_MAKER = "not_a_market_maker", "The flag is for market makers' open orders", "SPVB 3.2(4)"
    ACCOUNT_BARRED = "account_barred", "Account {code} is barred from this", "MOEX 1.9.21"
    BAD_PRICE = "bad_price", "The price must be above zero and at most {most}", "SPIMEX 9.9"
    TOO_LARGE = "too_large", "The amount is above the limit of {most}"
    OFF_TICK = "off_tick", "The price {price} is not a multiple of the tick {tick}", "SPVB 3.2(2)"
    OUTSIDE_BAND = "outside_band", "The price {price} is outside the band {low} – {high}", "SPVB 3.2(7)"
    SELF_TRADE = "self_trade", "The order would trade with one for the same person", "SPIMEX 7.7"
    OWN_CLIENT_TRADE = "own_client_trade", "A participant cannot trade with its own client", "SPIMEX 7.8"
    NO_COLLATERAL = "no_collateral", "Not enough {asset}: {needed} needed, {free} free", "SPVB 8.1"
    ADDRESSED_MUST_QUEUE = "addressed_must_queue", "An addressed order takes no condition", "SPIMEX 9.18"
    ADDRESSED_TOO_LARGE = "addressed_too_large", "An addressed order takes at most {most} lots", "MOEX 1.13.3"
    UNKNOWN_ALIAS = "unknown_alias", "The counterparty has no alias {code}", "MOEX 1.9.22"
    UNKNOWN_ORDER = "unknown_order", "Order {number} is not among the active ones"
    ORDER_CHANGED = "order_changed", "Order {number} has traded meanwhile; lots left: {lots}"
    NONSTANDARD = "nonstandard", "A non-standard order needs confirming: {criteria}", "SPIMEX 12.3"
    ALREADY_SENT = "already_sent", "This was already registered under number {number}"

    # Auctions with one initiator
    UNKNOWN_TENDER = "unknown_tender", "Auction {number} is not among those running"
    NOT_AN_INITIATOR = "not_an_initiator", "The exchange has not made this participant an initiator"
    WRONG_INSTRUMENT = "wrong_instrument", "{ticker} is not of a kind that this applies to"
    SHORT_NOTICE = "short_notice", "An auction needs {days} days' notice: {day} at the earliest", "SPIMEX 7.5"
    OPEN_TO_ALL = "open_to_all", "Under this rulebook an auction is open to all", "SPIMEX 7.6"
    DAY_OFF = "day_off", "There is no trading on {day}"
    BAD_STAGES = "bad_stages", "The stages must follow each other, and the last two fall on the auction's day"
    DOES_NOT_FIT = "does_not_fit", "The field “{field}” does not fit the other terms"
    OUTSIDE_HOURS = "outside_hours", "Collection must end, and bids be allocated, within {hours}", "SPVB 2(1)"
    NOT_THE_ISSUER = "not_the_issuer", "Only the issuer of {ticker} may hold this auction", "SPVB 5.1.1(3)"
    NO_ISSUER = "no_issuer", "The administrator must first name the issuer of {ticker}"
    COUPONS_KNOWN = "coupons_known", "{ticker} has no coupon left for a contest to set", "SPVB 5.1.1(4)"
    NOT_DECIDED = "not_decided", "The initiator did not decide in time"
    NOT_INVITED = "not_invited", "The auction is not open to this owner", "SPVB 5.1.1(2)"
    NOT_COLLECTING = "not_collecting", "Bids cannot be entered, changed or withdrawn now", "SPVB 5.1.1(10)"
    ONLY_BETTER = (
        "only_better",
        "At this stage a bid may only be bettered, for the same size",
        "SPVB 5.3.1(13)",
    )
    WRONG_SIDE = "wrong_side", "Orders are taken on the other side only", "SPVB 5.2.2(8)"
    PAST_LIMIT = "past_limit", "The initiator takes nothing worse than {price}", "SPVB 5.3.1(7)"
    FIXED_PRICE = "fixed_price", "The price or rate is fixed at {price}", "SPVB 5.1.1(18)"
    BID_SIZE = "bid_size", "A bid must be from {least} to {most} lots", "SPVB 5.3.1(7)"
    TOO_MANY_BIDS = "too_many_bids", "A participant's bids may number {most} at most", "SPVB 5.3.1(5)"
    BID_LIMIT = "bid_limit", "Past the initiator's limit: {needed} needed, {free} left", "SPVB 5.3.1(11)"
    NOT_FROZEN = "not_frozen", "Bids are allocated after the freeze, on the auction's day", "SPVB 5.1.1(11)"
    BIDS_CHANGED = "bids_changed", "A bid has been annulled meanwhile; look at the book again"
    NOTHING_ALLOCATED = "nothing_allocated", "No bid would be satisfied at this cut-off"

    # Limits and clearing
    NO_AGREED_LIMIT = "no_agreed_limit", "Past the agreed limit: {needed} needed, {free} free", "SPVB 8.1(6)"
    NO_LINE = "no_line", "No agreed limit is left with the orders that it would meet", "SPVB 8.1(6)"
    RATE_ANNOUNCED = "rate_announced", "The rates stand until the special session is over", "SPVB 5.2.2(2)"
    CLEARING_LIMIT = "clearing_limit", "Past the maximum limit: {needed} needed, {free} free", "SPVB 8.1(3)"
    CLIENT_LIMIT = "client_limit", "Past the client's limit: {needed} needed, {free} free", "SPB 13.9"
    FX_LIMIT = "fx_limit", "Past the limit in {asset}: {needed} needed, {free} free", "SPVB 8.1(6)"
    NO_RATE = "no_rate", "There is no reference rate for {asset}", "SPVB 8.1(6)"
    BAD_PLEDGE = "bad_pledge", "Name a security with a price from the basket: {basket}", "SPVB 5.1.4(6)"
    PAST_COUPON = "past_coupon", "The repo would start after the coupon period of {ticker}", "MOEX 1.8.4.5"
    IN_DEFAULT = "in_default", "Account {code} is in default: its owner may only reduce risk", "SPVB 8.2(3)"
    NO_DEFAULT = "no_default", "The owner of account {code} has no default to end or extend"
    BAD_EXTENSION = "bad_extension", "A default can be extended to a later day, at most {days} days ahead"
    FUND_IN_USE = "fund_in_use", "Nothing leaves the fund or the capital while a default is open"
    NO_MARGIN_CALL = "no_margin_call", "Account {code} has no margin call or no positions", "SPB 11.4"
    CANNOT_RECALL = "cannot_recall", "Contract {number} is not one that you can call back", "SPVB 5.3.1(8)"
    NOBODY_UNCOVERED = "nobody_uncovered", "Every position due today is covered", "SPVB 5.2.2(1)"
    WRONG_STEP = "wrong_step", "The special session is not at this step"
    PLAN_CHANGED = "plan_changed", "The step would now make other trades; look at them again"
    NOT_YET = "not_yet", "The special session starts at {time}", "SPVB 5.2.2(2)"

    # Issuers
    BAD_DIVIDEND = "bad_dividend", "A dividend must be above zero and below the share's price"
    BAD_RATIO = "bad_ratio", "A split takes two different numbers, from 1 to {most}"
    SPLIT_TOO_SOON = "split_too_soon", "Trades in {ticker} settle on {day}: a split must come later"
    SPLIT_OFF_TICK = "split_off_tick", "The new price of {ticker} would be below its tick, or too high"
    UNKNOWN_ACTION = "unknown_action", "No. {number} is neither still to come nor overdue"
    NO_UNKNOWN_COUPON = "no_unknown_coupon", "{ticker} has no unknown coupon on {day}"
    RECAST_SINCE = "recast_since", "{ticker} has paid income, split or matured since trade {number}"

    # On a participant's behalf
    INSTRUCTION_REQUIRED = "instruction_required", "A paper or a checked call is needed", "SPIMEX 4.13"
    WRONG_DATE = "wrong_date", "The order is for {given}, but the trading date is {day}", "SPIMEX App. 13"
    RECEIVED_IN_FUTURE = "received_in_future", "The time of receipt is later than now"
    NOT_A_TRADER = "not_a_trader", "{user} is not a trader of this participant", "SPIMEX 9.7"
    NOT_AN_OFFICER = "not_an_officer", "{user} is not a named officer of the participant", "MOEX 1.5.7"
    WRONG_NAME = "wrong_name", "The name given is not that of {user}", "SPIMEX 13.8"
    DOCUMENT_REPEATED = "document_repeated", "Document {document} was already keyed in, for order {number}"
    DOCUMENT_IN_TRAY = "document_in_tray", "Document {document} is already in the tray as draft {number}"
    NO_CODE_WORD = "no_code_word", "{user} has no code word"
    WRONG_CODE_WORD = "wrong_code_word", "Wrong code word; tries left: {tries}"
    CODE_WORD_LOCKED = "code_word_locked", "The code word of {user} is locked until a new one is set"
    CALL_ENDED = "call_ended", "This call is over: check the caller again"
    UNKNOWN_DRAFT = "unknown_draft", "Draft {number} is not in the tray"
    STOP_NEEDS_FOUR_EYES = (
        "stop_needs_four_eyes",
        "This stop may send an order above the four-eyes value, and a stop cannot wait for approval",
    )
    SECOND_PERSON_REQUIRED = "second_person_required", "Someone other than its author must approve a draft"
    DRAFT_CHANGED = "draft_changed", "Draft {number} has been edited meanwhile; look at it again"
    CORRECTION_IN_TRAY = "correction_in_tray", "A correction of this order awaits approval as draft {number}"
    NOT_KEYED = "not_keyed", "Order {number} is not among those that an operator keyed or cancelled"
    ALREADY_CORRECTED = "already_corrected", "Order {number} has been corrected already"
    OVERTAKEN = "overtaken", "Order {number} has since been withdrawn, or its session is over"
    SAME_TERMS = "same_terms", "These are the terms that were keyed: there is nothing to correct"
    UNDO_FIRST = "undo_first", "Take the mistake back first; its paper can then be keyed in again"
    UNKNOWN_CORRECTION = "unknown_correction", "Correction {number} is not among those that await a decision"
    ONE_REQUEST_ONLY = "one_request_only", "Ask for one thing: listed orders, all orders or a cut-off"
    DETAILS_DIFFER = "details_differ", "The details differ; not cancelled: {numbers}", "SPIMEX 13.9"
    BAD_SCAN = "bad_scan", "A scan must be a PDF, PNG, JPEG or TIFF file of at most {megabytes} MB"
    UNKNOWN_SCAN = "unknown_scan", "The engine does not have this scan"

    # Shipping goods
    UNKNOWN_SUPPLY = (
        "unknown_supply",
        "Trade {number} has no delivery contract, or it ended over {days} days ago",
    )
    SUPPLY_ENDED = "supply_ended", "Contract {number} ended on {day}, and takes no such waybill"
    WAYBILL_USED = "waybill_used", "Waybill {waybill} is already counted in contract {number}"
    UNKNOWN_WAYBILL = "unknown_waybill", "Contract {number} has no waybill {waybill}"
    WAYBILL_DATE = "waybill_date", "A waybill of this contract is dated from {first} to {day}"
    OVER_TOLERANCE = "over_tolerance", "Contract {number} takes at most {most} more, with its tolerance"
    TOO_MANY_WAYBILLS = "too_many_waybills", "A contract takes at most {most} waybills"

    # Running and setting up the exchange
    REQUIRED = "required", "The field “{field}” must be filled in"
    BAD_MAIN_CONTRACT = (
        "bad_main_contract",
        "{ticker} cannot be the main contract: name another future of the section. A main one follows none",
        "SPB App. 1(9)",
    )
    BAD_VALUE = "bad_value", "The field “{field}” cannot be {value}"
    BAD_CODE = "bad_code", "The field “{field}” takes up to {most} Latin letters, digits and _ . + -"
    FIXED_FIELD = "fixed_field", "The field “{field}” cannot change once the instrument is in force"
    AUCTION_RUNNING = "auction_running", "The field “{field}” cannot change while auction {number} is running"
    ENDS_FIRST = "ends_first", "{ticker} ends or expires before {day}"
    UNKNOWN_STOP = "unknown_stop", "Stop {number} is not among your open ones"
    STOP_CHANGED = "stop_changed", "Stop {number} has changed meanwhile. Lots now: {lots}"
    TOO_MANY_STOPS = "too_many_stops", "A trader may have at most {most} open stops"
    NOT_OF_THIS_STOP = "not_of_this_stop", "{field}: this kind of stop does not take it"
    BAD_GAP = "bad_gap", "An offset or a spread must be from zero to less than 100%"
    LINKED_FOR_TODAY = "linked_for_today", "A linked stop lasts only today, as its order does"
    NOT_OPPOSITE = (
        "not_opposite",
        "Order {number} must be on the other side, for the same instrument and owner",
    )
    STOP_OUTDATED = "stop_outdated", "The prices or the lots of {ticker} have been restated"
    UNKNOWN_CHANGE = "unknown_change", "Change {number} is not among those to come"
    ALREADY_EXISTS = "already_exists", "This already exists as {code}"
    CODES_EXHAUSTED = "codes_exhausted", "No free code of this kind is left", "SPIMEX App. 2"
    BAD_PROFILE = "bad_profile", "A rulebook profile is faulty: {detail}"
    UNKNOWN_SECTION = "unknown_section", "There is no section {code}"
    UNKNOWN_BOARD = "unknown_board", "There is no board {code}"
    UNKNOWN_ACCOUNT = "unknown_account", "There is no account {code}"
    UNKNOWN_ASSET = "unknown_asset", "No instrument uses {code} on an account of this kind"
    UNKNOWN_TRADE = "unknown_trade", "There is no trade {number}, or it is annulled already"
    NOTHING_TO_CHANGE = "nothing_to_change", "Nothing is in a state that this action applies to"
    NO_AUCTIONS = "no_auctions", "This rulebook has no call auction"
    BAD_PERIOD = "bad_period", "The period from {start} is empty, overlaps another or leaves the day"
    IN_THE_PAST = "in_the_past", "That time has passed"
    TOO_LATE = "too_late", "Trading may be extended to {time} at the latest", "SPVB 2(3)"
    TOO_EARLY = "too_early", "Trading in {ticker} cannot resume before {time}", "SPVB App. 2(7)"
    BAD_MEMBER = "bad_member", "{ticker} must be a share of this section, with a price and a weight"
    UNKNOWN_CASE = "unknown_case", "Case {number} is not among the open ones"
    UNKNOWN_BILL = "unknown_bill", "Bill {number} is not among the unpaid ones"
    CHECK_DIGIT = "check_digit", "{field}: {code} has a wrong check digit"
    WRONG_FORM = "wrong_form", "{field}: {code} has the wrong length, or a stray character"
    NOT_OF_THIS_BANK = "not_of_this_bank", "{field}: the number does not fit this BIK; check both"
    NOT_OF_THIS_INN = "not_of_this_inn", "{field} does not fit an INN of this length"
    OTHER_TAX_NUMBER = "other_tax_number", "{field} differs from the owner's tax number, {code}"
    UNKNOWN_PAPERS = "unknown_papers", "There are no such papers of the last three years"
    SAME_DETAILS = "same_details", "These papers already have today's legal details: change those first"
    NOT_IN_REGISTER = "not_in_register", "The register has no order {number}"
    AFTER_THE_CLOSE = "after_the_close", "Today's bulletin is ready after the close", "SPIMEX 11.3"
    UNKNOWN_JOB = "unknown_job", "This document is no longer being kept; ask for it again"
    REPORT_FAILED = "report_failed", "The document could not be made: {detail}"
    TOO_MANY_ROWS = "too_many_rows", "A PDF takes at most {most} rows: narrow it, or choose XLSX or CSV"
    LAST_ADMIN = "last_admin", "An administrator cannot end their own access"


# By reason: a figure that it may also have, and its wording then.
FULLER_WORDINGS: dict[str, tuple[str, str]] = {
    Reason.NO_COLLATERAL: ("day", "Not enough {asset} for {day}: {needed} needed, {free} free"),
    Reason.FX_LIMIT: ("day", "Past the limit in {asset} for {day}: {needed} needed, {free} free"),
    Reason.DOCUMENT_REPEATED: ("stop", "Document {document} was already keyed in, for stop {stop}"),
    Reason.FIXED_FIELD: ("trade", "The field “{field}” cannot change until trade {trade} is settled"),
    Reason.IN_DEFAULT: ("price", "Account {code} is in default and cannot bear this price; {price} would do"),
}


class Refusal(Value, frozen=True):
    """`reason` is plain text on the wire, so that a newer engine can add reasons."""

    reason: str
    figures: dict[str, str] = {}
    clause: str = ""

    @classmethod
    def of(cls, reason: Reason, **figures: object) -> "Refusal":
        return cls(reason.value, {name: str(value) for name, value in figures.items()}, reason.clause)

    @property
    def wording(self) -> str:
        """The English sentence, with a `{name}` for each figure."""
        figure, fuller = FULLER_WORDINGS.get(self.reason, ("", ""))
        if figure and figure in self.figures:
            return fuller
        try:
            return Reason(self.reason).wording
        except ValueError:
            return self.reason

    def __str__(self) -> str:
        sentence = self.wording.format_map(self.figures)
        return f"{sentence} ({self.clause})" if self.clause else sentence


class Refused(Exception):
    """The exchange said no, and nothing changed."""

    def __init__(self, reason: Reason | Refusal, /, **figures: object) -> None:
        self.refusal = reason if isinstance(reason, Refusal) else Refusal.of(reason, **figures)
        super().__init__(self.refusal)
