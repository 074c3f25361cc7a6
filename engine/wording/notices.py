"""The wording of each kind of notice."""

from engine.common.resources import later
from engine.protocol.desk import NoticeKind

NOTICES = {
    NoticeKind.ANNOUNCEMENT: later("Announcement"),
    NoticeKind.OPENED: later("Trading is open: {subject}"),
    NoticeKind.HALTED: later("Trading is halted: {subject}"),
    NoticeKind.RESUMED: later("Trading is resumed: {subject}"),
    NoticeKind.CLOSED: later("Trading is closed: {subject}"),
    NoticeKind.BAND_RESET: later("The band of {subject} is now {low} – {high}"),
    NoticeKind.BAND_LIFTED: later("The band of {subject} is lifted"),
    NoticeKind.PARTLY_SUSPENDED: later("The participant is partly suspended ({scope})"),
    NoticeKind.SUSPENSION_LIFTED: later("One of the participant's suspensions is lifted ({scope})"),
    NoticeKind.ADMITTED: later("The participant is admitted to section {subject}"),
    NoticeKind.ADMISSION_ENDED: later("The participant is no longer admitted to section {subject}"),
    NoticeKind.SUSPENDED: later("The participant is suspended: {subject}"),
    NoticeKind.RESTORED: later("The participant's access is restored"),
    NoticeKind.CUT_OFF: later("The trading ID {subject} is cut off"),
    NoticeKind.LET_BACK: later("The trading ID {subject} has access again"),
    NoticeKind.ORDERS_CANCELLED: later("Orders cancelled by the Makler: {count}"),
    NoticeKind.ORDER_ANNULLED: later("Order {number} in {subject} is annulled"),
    NoticeKind.TRADE_ANNULLED: later("Trade {number} is annulled: {subject}, {lots} at {price}"),
    NoticeKind.SESSION_ANNULLED: later("The session is annulled: {subject}"),
    NoticeKind.PHASE: later("{subject}: {phase}"),
    NoticeKind.RESUMING: later("Trading resumes at {at}: {subject}. Orders can be cancelled until then"),
    NoticeKind.PRICE_LIMIT: later(
        "{subject} has stayed at {price}, too far from {previous}: {phase} until {at}"
    ),
    NoticeKind.INDEX_LIMIT: later(
        "{subject} has stayed at {price}, too far from {previous}: its shares stop"
    ),
    NoticeKind.HALT_PLANNED: later("{subject} will be halted at {at}"),
    NoticeKind.HALT_WITHDRAWN: later("{subject} will not be halted at {at} after all"),
    NoticeKind.TIMETABLE: later("The timetable of {subject} has changed"),
    NoticeKind.TRADING_DAY: later("{day} is a trading day"),
    NoticeKind.DAY_OFF: later("There is no trading on {day}"),
    NoticeKind.SPECIFICATION_IN_FORCE: later("The specification of {subject} is in force from {day}"),
    NoticeKind.SPECIFICATION_CHANGES: later("The specification of {subject} changes from {day}"),
    NoticeKind.SPECIFICATION_SUSPENDED: later("The specification of {subject} is suspended from {day}"),
    NoticeKind.SPECIFICATION_ENDS: later("The specification of {subject} is ended from {day}"),
    NoticeKind.EXPIRY_MOVED: later("The last trading day of {subject} is now {day}"),
    NoticeKind.CHANGE_WITHDRAWN: later("The change to {subject} announced for {day} is withdrawn"),
    NoticeKind.CHANGE_FAILED: later("The change to {subject} announced for {day} could not be made"),
    NoticeKind.PARTIAL_DAY_OFF: later("There is no trading or settlement in {subject} on {day}"),
    NoticeKind.PARTIAL_DAY_OFF_LIFTED: later("The day off of {subject} on {day} is withdrawn"),
    NoticeKind.SETTLEMENT_MOVED: later(
        "The calendar has changed: trade {number} in {subject} settles on {day}"
    ),
    NoticeKind.MATURITY_MOVED: later(
        "The calendar has changed: contract {number} in {subject} falls due on {day}"
    ),
    NoticeKind.PRICE_SET: later("{subject}, by the exchange's decision: {which} {price}"),
    NoticeKind.CAUGHT_UP: later(
        "The engine has caught up from {since} to {at}. Orders expired: {count}; calls prolonged: {calls}"
    ),
    NoticeKind.CLOCK_BEHIND: later("The engine's clock stepped back to {since}. Exchange time waits at {at}"),
    NoticeKind.AFTER_CRASH: later(
        "The engine is back after a failure. Trading is halted until {at}; check your orders, and cancel any"
        " that you no longer want"
    ),
    NoticeKind.TENDER: later("Auction {number}, {subject}: {stage}"),
    NoticeKind.TENDER_DELAYED: later("Auction {number}, {subject}, is put off by {count} min"),
    NoticeKind.ANNULLED_AFTER_SETTLEMENT: later(
        "Trade {number} is annulled: {subject}, {lots} at {price}. Its sides must return what was settled;"
        " variation margin stays paid"
    ),
    NoticeKind.NOT_DELIVERED: later("Account {subject} lacked {needed} {asset} at the clearing"),
    NoticeKind.DEFERRED: later(
        "Trade {number} in {subject} could not be settled, and waits for the next clearing"
    ),
    NoticeKind.DIVIDEND: later(
        "{subject} pays {needed} {asset} a share to those who hold it as {day} begins"
    ),
    NoticeKind.SPLIT: later("From {day}, shares of {subject} are exchanged: {new} for each {old}"),
    NoticeKind.SPLIT_DONE: later(
        "Shares of {subject} are exchanged, {new} for each {old}, and its prices are adjusted"
    ),
    NoticeKind.SPLIT_WAITS: later(
        "The split of {subject} waits for an unsettled trade, and trading in it is suspended"
    ),
    NoticeKind.SUSPENDED_FOR_SPLIT: later("{subject} is suspended until its split on {day}"),
    NoticeKind.ACTION_WITHDRAWN: later("The payment or split of {subject} for {day} is withdrawn"),
    NoticeKind.COUPON_SET: later("The coupon of {subject} for {day} is {needed} {asset}"),
    NoticeKind.COUPON_UNKNOWN: later("The coupon of {subject} for {day} is not set. It is paid once it is"),
    NoticeKind.NO_ISSUER: later("{subject} names no issuer, so its payment for {day} waits for one"),
    NoticeKind.INCOME_UNPAID: later(
        "The issuer of {subject} has not paid for {day}. The holders of record are paid once it can"
    ),
    NoticeKind.ISSUER_OWES: later(
        "You owe the holders of {subject} {needed} {asset} for {day}: bring the money"
    ),
    NoticeKind.ISSUER_PAID: later(
        "Account {account} has paid the holders of {subject} {needed} {asset} for {day}"
    ),
    NoticeKind.INCOME_PAID: later("Account {account} gets {needed} {asset} on {subject} for {day}"),
    NoticeKind.INCOME_DEDUCTED: later(
        "Trade {number} in {subject} settles for {needed} {asset} less: its seller gets that income"
    ),
    NoticeKind.MATURES: later("Trading in {subject} is over: the bond matures on {day}"),
    NoticeKind.SETTLED_AT_PAR: later(
        "{subject} is redeemed, so trade {number} is settled by its difference from par"
    ),
    NoticeKind.PLEDGE_REDEEMED: later("{subject} is redeemed, so repo {number} ends today"),
    NoticeKind.RECALLED: later("Contract {number} is called back, and falls due on {day}"),
    NoticeKind.MARGIN_CALL: later("Margin call: account {subject} must bring {needed} {asset}"),
    NoticeKind.CLOSED_OUT: later("Closed by the exchange on account {account}: {subject}, {lots} at {price}"),
    NoticeKind.EXPIRED: later("{subject} has expired and is settled at {price}"),
    NoticeKind.RATE_SET: later("The reference rate of {subject} is {price}"),
    NoticeKind.SPECIAL: later(
        "Special session in {subject} at {at}. Reference rate {price}, limits {low} – {high}"
    ),
    NoticeKind.CASE_REQUEST: later("The exchange asks for an explanation by {day}, in case {number}"),
    NoticeKind.CASE_CLOSED: later("Case {number} is concluded"),
    NoticeKind.FINE: later("A fine of {needed} ₽ is imposed"),
    NoticeKind.BILL: later("Bill {number}, for {needed} {asset}, is due by {day}"),
    NoticeKind.SPECIAL_OVER: later("The special session is over: {subject}"),
    NoticeKind.DEADLINE: later(
        "Account {subject} must make good its {asset} by the close on {day}, or the exchange will end the"
        " default. Until then its owner may only reduce risk"
    ),
    NoticeKind.DEFAULT_EXTENDED: later("{subject} has until the close on {day} to make good its default"),
    NoticeKind.DEFAULT_ENDED_EARLY: later("The Makler ends the default of {subject} ahead of its deadline"),
    NoticeKind.PAID_IN_KIND: later(
        "Account {subject} gets {needed} {asset} for debt {number}, and gives {value} {currency} in change"
    ),
    NoticeKind.WENT_BACK: later(
        "The exchange has been restored to {moment}. Every order, trade and payment after that is lost:"
        " check yours"
    ),
    NoticeKind.CALENDAR_UNKNOWN: later(
        "The calendar does not know the moved days off of {year}. Upgrade Birzha,"
        " or have the Makler enter them"
    ),
    NoticeKind.DEFAULT_OVER: later("A claim for {asset} on account {subject} is closed"),
    NoticeKind.DELIVERY_EXTENDED: later(
        "The other side of trade {number} in {subject} has until the close on {day} to settle it"
    ),
    NoticeKind.TRADE_ENDED: later(
        "Trade {number} in {subject} is ended, as the other side failed. Lots not settled: {lots};"
        " forfeit due to you: {needed} {asset}"
    ),
    NoticeKind.FORFEIT_OWED: later(
        "Trade {number} in {subject} is ended, as your side failed. Lots not settled: {lots};"
        " forfeit due from you: {needed} {asset}"
    ),
    NoticeKind.CONTRACT_ENDED: later("Contract {number} in {subject} was not performed, and is ended"),
    NoticeKind.PLEDGE_FELL: later(
        "The pledge of {subject} in contract {number} has lost value: the borrower must hold {needed} {asset}"
    ),
    NoticeKind.RETURN_DUE: later(
        "What was settled in annulled trade {number} in {subject} must be returned by the close on {day}"
    ),
    NoticeKind.SUPPLY_MADE: later("Contract {number}: {quantity} of {subject} is to be shipped by {day}"),
    NoticeKind.SHIPPED: later(
        "Contract {number}, waybill {waybill}: {quantity} of {subject} is shipped, and {needed} {asset} paid"
    ),
    NoticeKind.SHIPMENT_CORRECTED: later(
        "Contract {number}: waybill {waybill} is corrected to {quantity}. Paid in all: {needed} {asset}"
    ),
    NoticeKind.SHIPMENT_LATE: later("Contract {number} is {quantity} of {subject} behind its schedule"),
    NoticeKind.SUPPLY_OVERDUE: later(
        "Contract {number} is overdue by {quantity} of {subject}, and will be ended at the close on {day}"
    ),
    NoticeKind.SUPPLY_FULFILLED: later(
        "Contract {number} is fulfilled: {quantity} of {subject} for {needed} {asset}"
    ),
    NoticeKind.SUPPLY_ANNULLED: later(
        "Contract {number} is annulled. The {quantity} of {subject} already shipped stays paid for"
    ),
    NoticeKind.DEBT: later(
        "Debt {number}: account {subject} owes {needed} {asset}. Pay by the close on {day}, or its owner's"
        " other assets will be taken"
    ),
    NoticeKind.LOSS_BORNE: later(
        "Account {subject} bears {needed} {asset} of debt {number} ({bearer}), until the debtor repays it"
    ),
    NoticeKind.DEBT_REPAID: later("Account {subject} is repaid {needed} {asset} of debt {number} ({bearer})"),
    NoticeKind.COLLATERAL_TAKEN: later("{needed} {asset} is taken from account {subject} for debt {number}"),
    NoticeKind.DRAFTS_WITHDRAWN: later("Instructions withdrawn from the operator's tray: {count}"),
    NoticeKind.DRAFTS_EXPIRED: later("Instructions whose day passed before they reached the market: {count}"),
    NoticeKind.KEYED_IN_ERROR: later(
        "The exchange's correction: order {number} in {subject} was keyed in error"
    ),
    NoticeKind.REKEYED: later(
        "The exchange's correction: order {number} in {subject} was keyed in error, and order {order} takes"
        " its place"
    ),
    NoticeKind.KEYED_LATE: later("The exchange's correction: your order in {subject} is entered as {number}"),
    NoticeKind.REINSTATED: later(
        "The exchange's correction: order {number} in {subject} was withdrawn in error, and is entered again"
        " as {order}"
    ),
    NoticeKind.CANCELLED_LATE: later(
        "The exchange's correction: order {number} in {subject} is now cancelled, as you asked"
    ),
    NoticeKind.TRADED_IN_ERROR: later(
        "Lots traded by mistaken order {number} in {subject}: {lots}. The Makler will decide on its trades"
    ),
    NoticeKind.TRADES_STAND: later("The trades of mistaken order {number} in {subject} stand"),
    NoticeKind.STOP_FIRED: later("Stop {number} in {subject} has fired, and sent order {order}"),
    NoticeKind.STOP_REFUSED: later("Stop {number} in {subject} has fired, but its order was refused"),
    NoticeKind.STOP_ENDED: later("Stop {number} in {subject} has been ended by the exchange"),
}
