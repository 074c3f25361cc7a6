"""QUIK transaction files: .tri in, .tro out."""

import re
from collections.abc import Iterable
from datetime import date
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import NamedTuple

from engine.client import Mirror
from engine.imports import flow, orders, sources, values
from engine.imports.batches.quik_fields import (
    ACTIONS,
    FIELDS,
    MAX_LINE,
    Action,
    Transaction,
    is_blank,
    parse_line,
)
from engine.imports.errors import Unreadable
from engine.imports.lookup import Finder
from engine.imports.orders import Cover, OrderCommand
from engine.imports.plan import Entry, Plan, Reading, check_length, plan_row
from engine.imports.tables import Column, Row, Table
from engine.protocol.codes import normalize
from engine.protocol.commands import CancelAll, CancelOrder, PlaceOrder
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Condition

_COLUMNS = [Column(name, numeric=name == "PRICE") for name in FIELDS]
_IS_MARKET = {word: kind.is_market for word, kind in flow.TYPES.items() if kind in ("limit", "market")}
_CONDITIONS = values.CONDITIONS | values.words({Condition.FOK: "немедленно или отклонить"})
_PARTY_CODE = re.compile(r"\d\d[A-Z]\d{9}")


class Status(IntEnum):
    SENT = 0
    REGISTERED = 3
    REFUSED = 4
    OVER_LIMIT = 6
    UNSUPPORTED = 10
    TIMED_OUT = 12
    SELF_TRADE = 13


class Unsupported(Unreadable):
    pass


class Reply(NamedTuple):
    transaction: int
    status: Status
    name: str
    description: str
    order: int = 0

    def __str__(self) -> str:
        name, description = (re.sub(r'[\s;"]+', " ", text) for text in (self.name, self.description))
        line = f'TRANS_ID={self.transaction};STATUS={self.status:d};TRANS_NAME="{name}"; '
        line += f'DESCRIPTION="{description}";'
        return f"{line} ORDER_NUMBER={self.order};" if self.order else line


def is_tri(content: bytes | str) -> bool:
    if isinstance(content, bytes) and sources.is_workbook(content):
        return False
    text = content if isinstance(content, str) else sources.decode(content)
    return re.search(r"TRANS_ID *=", text[:100_000], re.IGNORECASE) is not None


def status_of(problem: Unreadable | Refusal) -> Status:
    if isinstance(problem, Unreadable):
        return Status.UNSUPPORTED if isinstance(problem, Unsupported) else Status.REFUSED
    statuses: dict[str, Status] = {
        Reason.ALREADY_SENT: Status.REGISTERED,
        Reason.DOCUMENT_IN_TRAY: Status.SENT,
        Reason.NO_COLLATERAL: Status.OVER_LIMIT,
        Reason.SELF_TRADE: Status.SELF_TRADE,
        Reason.OWN_CLIENT_TRADE: Status.SELF_TRADE,
    }
    return statuses.get(problem.reason, Status.REFUSED)


def append_replies(path: Path, replies: Iterable[Reply]) -> None:
    """A transaction that the file already gives as registered is left alone, and no line is repeated."""
    present = path.read_bytes().decode("cp1251", "replace") if path.exists() else ""
    lines, settled = set(present.splitlines()), set(re.findall(r"^TRANS_ID=(\d+);STATUS=3;", present, re.M))
    fresh = (str(reply).replace("₽", "RUB") for reply in replies if str(reply.transaction) not in settled)
    with path.open("a", encoding="cp1251", errors="replace", newline="\r\n") as file:
        file.writelines(f"{line}\n" for line in fresh if line not in lines)


def plan_transactions(content: bytes | str, mirror: Mirror, cover: Cover) -> Plan:
    text = content if isinstance(content, str) else sources.decode(content)
    lines = [(n, line.strip()) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()]
    check_length(lines)
    parsed = {number: parse_line(line) for number, line in lines}
    cells = ((number, [given.value(name) for name in FIELDS]) for number, given in parsed.items())
    table = Table.of(_COLUMNS, list(FIELDS), cells, ";")
    rows, finder = {row.number: row for row in table.rows}, Finder(mirror)
    first_rows, entries = dict[int, int](), list[Entry]()
    for number, line in lines:
        given = parsed[number]
        digits, fault = given.value("TRANS_ID"), given.fault
        transaction = int(digits) if re.fullmatch(r"[0-9]{1,18}", digits) else 0
        if not transaction:
            fault = fault or Unreadable("TRANS_ID must be a whole number above zero")
        elif first_rows.setdefault(transaction, number) != number:
            # It gets no answer, which would be taken for that of the first.
            fault, transaction = Unreadable("Row {row} has the same TRANS_ID", row=first_rows[transaction]), 0
        if fault:
            entry = Entry(number, "", problem=fault.at(number))
        else:
            build = partial(_command, given=given, once=f"tri:{transaction}", finder=finder, cover=cover)
            entry = _as_written(plan_row(rows[number], build), given)
        entries.append(
            orders.checked(mirror, entry._replace(text=line[:MAX_LINE], transaction=transaction), cover)
        )
    unused = {pair.name for given in parsed.values() for pair in given.others if pair.value}
    return Plan(entries, Reading(sorted(unused)))


def _as_written(entry: Entry, given: Transaction) -> Entry:
    """With the fields called what the line calls them."""
    names = {name: pair.name for name, pair in given.known.items()}
    for cause in (entry.problem, *entry.warnings):
        if isinstance(cause, Unreadable):
            cause.column = names.get(cause.column, cause.column)
    understood = (cell._replace(heading=names.get(cell.heading, cell.heading)) for cell in entry.understood)
    return entry._replace(understood=tuple(understood))


def _command(row: Row, given: Transaction, once: str, finder: Finder, cover: Cover) -> OrderCommand:
    mirror, named = finder.mirror, row.need("ACTION", given.value("ACTION"))
    participant = orders.acting_participant(mirror, "", cover)
    if (action := ACTIONS.get(values.fold(named))) is None:
        raise Unsupported("The action {action} is not supported", action=named.upper())
    for pair in given.unhonoured():
        raise _unhonoured(pair.name, pair.value)
    command: OrderCommand
    if action is Action.KILL:
        command = _cancel(row, given, finder, participant)
    elif action is Action.KILL_ALL:
        command = _cancel_all(row, given, finder, participant, once)
    else:
        _refuse_fields(given, "ORDER_KEY")
        _check_lifetime(row, cover.held_for or mirror.venue.day)
        if action is Action.ICEBERG:
            row.need("VISIBLE", row.whole("VISIBLE") or None)
        elif row.whole("VISIBLE"):
            raise row.blame("VISIBLE", Unreadable("Only an iceberg has visible lots"))
        command = _order(row, given, finder, participant, once)
    if cover.held_for and not isinstance(command, PlaceOrder):
        raise Unsupported("A cancellation cannot wait in the tray")
    return orders.covered(command, mirror, participant, orders.cover_paper(mirror, cover, row.number))


def _unhonoured(name: str, value: str) -> Unsupported:
    return Unsupported(
        "{name}={value} is not supported, and would change the meaning", name=name, value=value
    )


def _refuse_fields(given: Transaction, *names: str) -> None:
    for name in names:
        if not is_blank(given.value(name)):
            raise _unhonoured(*given.known[name])


def _check_lifetime(row: Row, day: date) -> None:
    """QUIK writes a date into every order of the futures market, and heeds it only in one carried over."""
    carried, until = row.choice("CARRY_OVER", values.YES_NO), values.fold(row.text("EXPIRY_DATE"))
    for_the_day = is_blank(until) or until in (*orders.TODAY_ONLY, f"{day:%Y%m%d}", f"{day:%d%m%Y}")
    if carried or (carried is None and not for_the_day):
        raise row.blame("CARRY_OVER" if carried else "EXPIRY_DATE", orders.outlasts_the_day())
    if not for_the_day:
        row.warn("EXPIRY_DATE", orders.outlasts_the_day())


def _client_and_comment(row: Row, given: Transaction, finder: Finder, participant: str) -> tuple[str, str]:
    code, _, comment = (part.strip() for part in row.text("CLIENT_CODE").partition("/"))
    codes, comments = [code], [comment.lstrip("/"), row.text("COMMENT")]
    note = row.text("BROKERREF")
    head, _, tail = (part.strip() for part in note.partition("/"))
    # The stock market's field is meant for a client's code, so there any word with a digit is taken for one.
    is_code = _PARTY_CODE.fullmatch(normalize(head)) or (
        re.fullmatch(r"[A-Za-z_-]*\d[\w-]*", head)
        and values.fold(given.known["BROKERREF"].name) != "комментарий"
    )
    if normalize(head) in ("", normalize(row.text("ACCOUNT"))):
        comments.append(tail.lstrip("/"))
    elif is_code or (tail.startswith("/") and ":" not in head):
        codes.append(head)
        comments.append(tail.lstrip("/"))
    else:
        comments.append(note)
    clients = {finder.client(participant, code) for code in codes if code}
    if len(clients) > 1:
        raise row.blame("BROKERREF", Unreadable("The line names two clients"))
    return next(iter(clients), ""), " ".join(dict.fromkeys(filter(None, comments)))


def _cancel(row: Row, given: Transaction, finder: Finder, participant: str) -> CancelOrder:
    mirror, number = finder.mirror, row.need("ORDER_KEY", row.whole("ORDER_KEY"))
    order = mirror.active_orders.get(number)
    if order is None or order.participant != participant:
        raise Refused(Reason.UNKNOWN_ORDER, number=number)
    instrument = mirror.instruments[order.ticker]
    orders.check_board(row, "CLASSCODE", mirror, instrument)
    account = mirror.accounts.get(normalize(row.text("ACCOUNT")))
    terms: dict[str, tuple[object, tuple[object, ...]]] = {
        "SECCODE": (normalize(row.text("SECCODE")), (order.ticker,)),
        "OPERATION": (row.choice("OPERATION", values.SIDES), (order.side,)),
        "PRICE": (row.units("PRICE", instrument.precision), (order.price,)),
        "QUANTITY": (row.whole("QUANTITY"), (order.lots, order.remaining)),
        "ACCOUNT": (account.owner if account else row.text("ACCOUNT"), (order.owner, participant)),
        "CLIENT_CODE": (_client_and_comment(row, given, finder, participant)[0], (order.client,)),
    }
    for name, (value, own) in terms.items():
        if value and value not in own:
            raise row.blame(name, flow.unlike_order(number))
    return CancelOrder(number)


def _cancel_all(row: Row, given: Transaction, finder: Finder, participant: str, once: str) -> CancelAll:
    # Each of these would spare some orders.
    _refuse_fields(given, "PRICE", "QUANTITY", "ORDER_KEY", "COMMENT", "BROKERREF")
    if instrument := row.read("SECCODE", finder.instrument):
        orders.check_board(row, "CLASSCODE", finder.mirror, instrument)
    ticker, board, account = (normalize(row.text(name)) for name in ("SECCODE", "CLASSCODE", "ACCOUNT"))
    client, _ = _client_and_comment(row, given, finder, participant)
    return CancelAll(ticker, row.choice("OPERATION", values.SIDES), client, board, account, once)


def _order(row: Row, given: Transaction, finder: Finder, participant: str, once: str) -> PlaceOrder:
    client, comment = _client_and_comment(row, given, finder, participant)
    instrument = row.need("SECCODE", row.read("SECCODE", finder.instrument))
    orders.check_board(row, "CLASSCODE", finder.mirror, instrument)
    side = row.need("OPERATION", row.choice("OPERATION", values.SIDES))
    account = normalize(row.text("ACCOUNT"))
    # QUIK has one account for both sides. The owner's account of the other kind stands for its pair.
    named = finder.mirror.accounts.get(account)
    if (
        named
        and named.owner == (client or participant)
        and named.kind is not instrument.account_kinds(side)[0]
    ):
        account = ""
    market = row.choice("TYPE", _IS_MARKET)
    if market and row.decimal("PRICE"):
        raise row.blame("PRICE", Unreadable("A market order has no price"))
    return PlaceOrder(
        instrument.ticker,
        side,
        None if market else row.need("PRICE", row.units("PRICE", instrument.precision)),
        row.need("QUANTITY", row.whole("QUANTITY")),
        row.choice("EXECUTION_CONDITION", _CONDITIONS) or Condition.QUEUE,
        client=client,
        account=account,
        comment=comment,
        visible=row.whole("VISIBLE") or None,
        once=once,
        market_maker=bool(row.choice("MARKET_MAKER_ORDER", values.YES_NO)),
    )
