"""`birzha replay`."""

import csv
import sys
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from engine.cli.common import explained, fail, tell
from engine.cli.files import LanguageOption, SheetOption, told_flow
from engine.imports.errors import Unreadable
from engine.imports.telling import Teller
from engine.imports.values import parse_number
from engine.protocol.amounts import places
from engine.protocol.base import MAX_PRECISION
from engine.protocol.directory import Profile
from engine.protocol.refusals import Refused
from engine.server.profiles import BadProfile, read_profile, read_profiles


def choose_profile(rulebook: str) -> Profile:
    with explained(BadProfile):
        profiles = read_profiles()
        profile = (
            read_profile(Path(rulebook)) if rulebook.endswith(".toml") else profiles.get(rulebook.lower())
        )
    if profile is None:
        fail(f"there is no rulebook profile {rulebook!r}; choose {', '.join(profiles)} or a .toml file")
    return profile


def positive_number(option: str, text: str) -> Decimal:
    try:
        number = parse_number(text)
    except Unreadable as error:
        fail(f"{option}: {error}")
    if number <= 0 or places(number) > MAX_PRECISION:
        fail(f"{option} must be above zero, with at most {MAX_PRECISION} decimal places")
    return number


def replay(
    flow: Annotated[Path, typer.Argument(metavar="FLOW", help="The order flow: text or a workbook.")],
    rulebook: Annotated[str, typer.Option(metavar="NAME", help="A built-in profile, or a .toml file.")],
    tick: Annotated[str, typer.Option(metavar="STEP", help="The price step.")],
    reference: Annotated[str | None, typer.Option(metavar="PRICE", help="The previous close.")] = None,
    sheet: SheetOption = "",
    lang: LanguageOption = "en",
) -> None:
    """Show what a flow of orders trades under a rulebook. Trades go to standard output as CSV."""
    from engine.simulation.replay import FlowTrade, Replay

    teller = Teller(lang == "ru")
    step = positive_number("--tick", tick)
    close = None if reference is None else positive_number("--reference", reference)
    profile = choose_profile(rulebook)
    if close is None and profile.market_orders == "rest":
        fail(f"the {profile.name} rulebook needs --reference, the price that market orders trade at")
    steps = told_flow(flow, sheet, teller).steps
    with explained(Refused):
        results = Replay(steps, profile, step, close)
    output = csv.writer(sys.stdout, lineterminator="\n")
    output.writerow(FlowTrade._fields)
    for result in results:
        if isinstance(result, FlowTrade):
            output.writerow((result.buy_id, result.sell_id, f"{result.price:f}", result.quantity))
        else:
            what = f"{result.step.action} {result.step.id}".strip()
            figures = {"row": result.step.row, "what": what, "reason": result.told(teller)}
            tell(teller.tr("row {row}: {what} refused: {reason}", **figures))
