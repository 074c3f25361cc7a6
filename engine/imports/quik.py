"""QUIK transaction files: .tri in, .tro out."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import NamedTuple

from engine.client import Mirror
from engine.imports import orders, sources, values
from engine.imports.errors import Unreadable
from engine.imports.lookup import Finder
from engine.imports.orders import Cover, OrderCommand
from engine.imports.plan import Entry, Plan, attempt, check_length
from engine.imports.tables import Column, Row, Table
from engine.protocol.codes import normalize
from engine.protocol.commands import CancelAll, CancelOrder, PlaceOrder
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Condition

MAX_LINE = 4000
_FIELDS = (
    *("TRANS_ID", "ACTION", "CLASSCODE", "SECCODE", "ACCOUNT", "CLIENT_CODE", "OPERATION", "TYPE"),
    *("PRICE", "QUANTITY", "EXECUTION_CONDITION", "ORDER_KEY", "COMMENT"),
)
_COLUMNS = [Column(name, numeric=name == "PRICE") for name in _FIELDS]
_IS_MARKET = values.words({False: "L", True: "M"})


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
    parsed = {number: _pairs(line) for number, line in lines}
    cells = ((number, [pairs.get(name, "") for name in _FIELDS]) for number, (pairs, _) in parsed.items())
    table = Table.of(_COLUMNS, _FIELDS, cells, ";")
    rows, finder, first_rows, entries = (
        {row.number: row for row in table.rows},
        Finder(mirror),
        dict[int, int](),
        [],
    )
    for number, line in lines:
        row, fault = rows.get(number) or Row(table, number, ()), parsed[number][1]
        digits = row.text("TRANS_ID")
        transaction = int(digits) if re.fullmatch(r"[0-9]{1,18}", digits) else 0
        if not transaction:
            fault = fault or Unreadable("TRANS_ID must be a whole number above zero")
        elif first_rows.setdefault(transaction, number) != number:
            # It gets no answer, which would be taken for that of the first.
            fault, transaction = Unreadable("Row {row} has the same TRANS_ID", row=first_rows[transaction]), 0
        if fault:
            entry = Entry(number, line[:MAX_LINE], problem=fault.at(number))
        else:
            entry = attempt(number, line, partial(_command, row, transaction, finder, cover))
        entries.append(orders.checked(mirror, entry._replace(transaction=transaction), cover))
    return Plan(entries, sorted({name for pairs, _ in parsed.values() for name in pairs} - set(_FIELDS)))


def _pairs(line: str) -> tuple[Mapping[str, str], Unreadable | None]:
    if len(line) > MAX_LINE:
        return {}, Unreadable("The line is longer than {most} characters", most=MAX_LINE)
    pairs: dict[str, str] = {}
    fault = None
    for part in filter(None, map(str.strip, line.split(";"))):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals:
            fault = Unreadable("“{text}” is not of the form NAME=value", text=part)
        elif pairs.setdefault(name.upper(), value) != value:
            fault = Unreadable("{name} is given twice", name=name)
    return pairs, fault


def _command(row: Row, transaction: int, finder: Finder, cover: Cover) -> OrderCommand:
    mirror = finder.mirror
    action, participant = (
        row.need("ACTION", row.text("ACTION")).upper(),
        orders.acting_participant(mirror, "", cover),
    )
    command: OrderCommand
    if action == "KILL_ORDER":
        command = CancelOrder(row.need("ORDER_KEY", row.whole("ORDER_KEY")))
        order = mirror.active_orders.get(command.number)
        if order is None or order.participant != participant:
            raise Refused(Reason.UNKNOWN_ORDER, number=command.number)
    elif action in ("NEW_ORDER", "KILL_ALL_ORDERS"):
        code, _, comment = row.text("CLIENT_CODE").partition("/")
        client = finder.client(participant, code.strip()) if code.strip() else ""
        once = f"tri:{transaction}"
        if action == "NEW_ORDER":
            command = _order(
                row, finder, participant, client, comment.lstrip("/") or row.text("COMMENT"), once
            )
        else:
            ticker, board, account = (
                normalize(row.text(name)) for name in ("SECCODE", "CLASSCODE", "ACCOUNT")
            )
            command = CancelAll(ticker, row.choice("OPERATION", values.SIDES), client, board, account, once)
    else:
        raise Unsupported("The action {action} is not supported", action=action)
    if cover.held_for and not isinstance(command, PlaceOrder):
        raise Unsupported("A cancellation cannot wait in the tray")
    return orders.covered(command, mirror, participant, orders.cover_paper(mirror, cover, row.number))


def _order(row: Row, finder: Finder, participant: str, client: str, comment: str, once: str) -> PlaceOrder:
    instrument = row.need("SECCODE", row.read("SECCODE", finder.instrument))
    if normalize(row.text("CLASSCODE")) not in ("", instrument.board):
        cause = Unreadable(
            "{ticker} trades on the board {board}", ticker=instrument.ticker, board=instrument.board
        )
        raise row.blame("CLASSCODE", cause)
    side, account = (
        row.need("OPERATION", row.choice("OPERATION", values.SIDES)),
        normalize(row.text("ACCOUNT")),
    )
    # QUIK has one account for both sides. The owner's account of the other kind stands for its pair.
    named = finder.mirror.accounts.get(account)
    if (
        named
        and named.owner == (client or participant)
        and named.kind is not instrument.account_kinds(side)[0]
    ):
        account = ""
    market = row.choice("TYPE", _IS_MARKET)
    return PlaceOrder(
        instrument.ticker,
        side,
        None if market else row.need("PRICE", row.units("PRICE", instrument.precision)),
        row.need("QUANTITY", row.whole("QUANTITY")),
        row.choice("EXECUTION_CONDITION", values.CONDITIONS) or Condition.QUEUE,
        client=client,
        account=account,
        comment=comment,
        once=once,
    )
