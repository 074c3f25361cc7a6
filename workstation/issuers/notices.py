"""The wording of the notices about issuers."""

from engine.protocol.desk import NoticeKind
from workstation.i18n import later

ISSUER_NOTICES = {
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
}
