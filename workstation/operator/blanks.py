"""Empty blanks for participants: an order's (SPIMEX App. 13), and on its pattern the other two."""

from typing import NamedTuple

from workstation.i18n import later, tr
from workstation.pdf import Printed

# A row's label, and the note that explains it.
_PARTICIPANT = later("Participant's code|blank"), later("given by the exchange on admission to trading")
_GOODS = later("Code of the goods"), later("as in the exchange's list of instruments")
_SIDE = later("Direction of the order"), later("buy or sell")
_LOTS = (
    later("Size of the order (number of lots)"),
    later("whole lots; the instrument's terms give a lot's size"),
)
_PRICE = later("Price of one lot, in roubles"), later("for the whole lot, not for one unit")
_REGISTER = (
    later("Number of the position register"),
    later("of money to buy, of goods to sell; the client's, if the order is for a client"),
)
_CONDITION = later("Condition of execution"), later("“Queue” or “Fill or kill”")
_CLIENT = later("Client's code|blank"), later("only in an order for a client")
_COUNTERPARTY = later("Counterparty's code"), later("only in an addressed order")
_TO_CANCEL = (
    later("Number of the order to cancel"),
    later("from its receipt; write “all” to cancel every order"),
)
_TO_AMEND = (
    later("Number of the order to amend"),
    later("from its receipt; it is cancelled, and the new order goes to the back of the queue"),
)
_NEW_LOTS = later("New size of the order (number of lots)"), later("not counting lots already traded")
_NEW_PRICE = later("New price of one lot, in roubles"), _PRICE[1]


class EmptyBlank(NamedTuple):
    menu: str
    title: str
    rows: tuple[tuple[str, str], ...]

    def printed(self, exchange: str) -> Printed:
        rows = [(tr(label), tr(note)) for label, note in self.rows]
        return Printed("blank", {"exchange": exchange, "title": tr(self.title), "rows": rows})


BLANKS = {
    "blank": EmptyBlank(
        later("For an order…"),
        later(
            "Blank for a Participant's order to buy or sell goods, entered through the Exchange's operator"
        ),
        (_PARTICIPANT, _GOODS, _SIDE, _LOTS, _PRICE, _REGISTER, _CONDITION, _CLIENT, _COUNTERPARTY),
    ),
    "amendment_blank": EmptyBlank(
        later("For an amendment…"),
        later("Blank for a Participant's amendment of an order, entered through the Exchange's operator"),
        (_PARTICIPANT, _TO_AMEND, _GOODS, _SIDE, _NEW_LOTS, _NEW_PRICE),
    ),
    "cancellation_blank": EmptyBlank(
        later("For a cancellation…"),
        later("Blank for a Participant's cancellation of an order, entered through the Exchange's operator"),
        (_PARTICIPANT, _TO_CANCEL, _GOODS, _SIDE),
    ),
}
