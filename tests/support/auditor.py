"""What must hold after every command, worked out from the records by none of the engine's arithmetic.

Its figures are those of `leagues.py`. A finding starts with one word that names its kind.
"""

from collections import Counter, defaultdict
from datetime import date

from engine.protocol.accounts import Clearing, Contract, Delivery, Position, Posting, Rate, Shortfall
from engine.protocol.day import CalendarDay, PartialDayOff, is_trading_day
from engine.protocol.desk import Notice
from engine.protocol.directory import Account, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction, Entitlement
from engine.protocol.shipping import Supply
from engine.protocol.solvency import Debt, Fund, Termination
from engine.protocol.stops import Stop
from engine.protocol.trading import Balance, Market, Order, Trade

OUTSIDE, HOUSE, CAPITAL = "*OUTSIDE", "*CCP", "*CAPITAL"
# Kopecks for a unit while prices stand still, and for one point of a future.
WORTH = {"RUB": 1, "USD": 90, "EUR": 100, "S": 100_00, "T2": 100_00, "ORE": 100_00, "RAIL": 100_00}
# What the league itself has issued counts for nothing, whatever its price.
WORTH |= {"B": 0, "D": 0}
POINT = 40


class Auditor:
    def __init__(self, events, league, still):
        self._league, self._still = set(league), still
        self._amounts, self._stated, self._taken, self._lent = Counter(), {}, Counter(), Counter()
        self._owners, self._firms, self._instruments, self._markets, self._rates = (
            {},
            {},
            {},
            {},
            {"RUB": 10_000},
        )
        self._orders, self._deliveries, self._positions = (
            defaultdict(dict),
            defaultdict(dict),
            defaultdict(dict),
        )
        self._contracts, self._calls, self._since, self._debts, self._advanced = {}, {}, {}, {}, Counter()
        self._day, self._closes, self._touched, self._paid = date.min, 0, set(), []
        self._supplies, self._days_off, self._actions = {}, set(), {}
        self._claims, self._due, self._split = defaultdict(dict), {}, Counter()
        self._endings = {}
        self.trades, self.seen = {}, Counter()
        self.audit(events)

    def audit(self, events):
        for record in events:
            if follow := self._FOLLOWERS.get(type(record)):
                follow(self, record)
        assert not any(self._amounts[HOUSE, asset] for asset in WORTH), (
            "unfunded: the clearing house is not flat"
        )
        for key in self._paid:
            assert self._amounts[key] >= 0, f"negative: {key}"
            assert key[0] == HOUSE or self._amounts[key] == self._stated[key].amount, f"unconserved: {key}"
        for owner in self._touched:
            self._check_cover(owner)
        if self._still and self._paid:
            self._check_nobody_else_has_lost()
        self._touched, self._paid = set(), []

    def _posting(self, posting):
        source, target, asset, amount = posting.source, posting.target, posting.asset, posting.amount
        assert amount > 0
        if posting.cause == "loss":
            self._check_turn(posting)
            self._advanced[posting.reference, source] += amount
        if posting.cause in ("coupon", "dividend", "redemption", "split"):
            self._check_income(posting)
        self._amounts.update({(source, asset): -amount} if source != target else {})
        self._amounts[target, asset] += amount * (source != target)
        for account, other, sign in ((source, target, -1), (target, source, 1)):
            if account != OUTSIDE:
                self._paid.append((account, asset))
            if other == OUTSIDE:
                self._taken[self._owners.get(account, account)] -= sign * amount * WORTH.get(asset, 0)
        assert self._amounts[HOUSE, asset] >= 0, "unfunded: the clearing house has paid what it was not paid"
        self.seen[posting.cause] += 1

    def _balance(self, balance):
        self._stated[balance.key] = balance
        self._paid.append(balance.key)
        if balance.account in self._owners:
            self._touched.add(self._owners[balance.account])

    def _account(self, account):
        self._owners[account.code], self._firms[account.code] = account.owner, account.participant

    def _order(self, order):
        self._keep(self._orders[order.owner], order, order.state == "active")
        self._touched.add(order.owner)

    def _stop(self, stop):
        """Once it is over, it stays as it ended."""
        ending = self._endings.get(stop.number)
        assert ending in (None, (stop.state, stop.order)), f"refired: {stop}"
        if not stop.state.is_open:
            self._endings[stop.number] = stop.state, stop.order
        self.seen[f"stop {stop.state}"] += 1

    def _trade(self, trade):
        self.trades[trade.number] = trade
        self.seen["annulled" if trade.annulled else "forced" if trade.forced else trade.ticker] += 1

    def _delivery(self, delivery):
        for account in (delivery.moves[0].source, delivery.moves[0].target):
            self._keep(self._deliveries[self._owners[account]], delivery, not delivery.done)
            self._touched.add(self._owners[account])
        self._time(delivery, delivery.overdue and not delivery.done)

    def _supply(self, supply):
        """Goods that go by rail are brought in by the seller and taken out by the buyer."""
        old, self._supplies[supply.number] = self._supplies.get(supply.number), supply
        more = sum(w.quantity for w in supply.waybills) - sum(w.quantity for w in old.waybills) if old else 0
        worth = more * WORTH.get(self._instruments[supply.ticker].asset, 0) // 1000
        self._taken[supply.buyer.owner] += worth
        self._taken[supply.seller.owner] -= worth
        self.seen[supply.state] += 1

    def _position(self, position):
        self._positions[self._owners[position.account]][position.key] = position

    def _contract(self, contract):
        self._keep(self._contracts, contract, not contract.state.is_over)
        self.seen[contract.state] += 1

    def _shortfall(self, shortfall):
        self._keep(self._calls, shortfall, shortfall.amount)
        if not shortfall.section:
            self._time(shortfall, shortfall.amount)
        self.seen["failed delivery" if shortfall.section else "margin call"] += 1

    def _market(self, market):
        self._markets[market.ticker] = market
        self._touched.update(self._owners.values())

    def _rate(self, rate):
        self._rates[rate.currency] = rate.rate
        self._touched.update(self._owners.values())

    def _notice(self, notice):
        if notice.kind == "default_extended":
            self._since = {key: (self._closes + 3, day) for key, (_, day) in self._since.items()}

    @staticmethod
    def _keep(table, record, is_live):
        if is_live:
            table[record.key] = record
        else:
            table.pop(record.key, None)

    # An issuer alone pays, once, and to those who held the security.

    def _entitlement(self, claim):
        self._keep(self._claims[claim.action], claim, not claim.closed)

    def _action(self, action):
        old, self._actions[action.number] = self._actions.get(action.number, action), action
        if action.state == "recorded" and action.kind == "split":
            self._check_split(action)
        elif action.state == "recorded" and old.income == action.income:
            self._check_holders(action)

    def _held(self, asset):
        """By owner. A pledge is its borrower's."""
        held = Counter()
        for (account, each), amount in self._amounts.items():
            if each == asset and account != OUTSIDE:
                held[self._owners.get(account, account)] += amount
        for repo in self._contracts.values():
            if repo.pledge == asset and (repo.number, True) in self._deliveries[repo.lender.owner]:
                held[repo.lender.owner] -= repo.pledged
                held[repo.borrower.owner] += repo.pledged
        return held

    def _check_holders(self, action):
        """Each has a claim on what it holds, give or take what it has bought or sold and not yet settled."""
        held, claims = self._held(action.ticker), Counter()
        issuer = self._instruments[action.ticker].issuer
        for claim in self._claims[action.number].values():
            claims[self._owners.get(claim.account, claim.account)] += claim.quantity
        assert claims.total() <= held.total(), f"misentitled: more claims than {action.ticker}"
        for owner in {*held, *claims} - {issuer}:
            moves = (
                d.moves[-1] for d in self._deliveries[owner].values() if d.ticker in self._kin(action.ticker)
            )
            unsettled = sum(move.amount for move in moves if move.asset == action.ticker)
            assert abs(claims[owner] - held[owner]) <= unsettled, f"misentitled: {owner} in {action}"
        self._due[action.number] = claims

    def _check_split(self, action):
        after = self._held(action.ticker).total()
        before, claims = after - self._split[action.number], self._claims[action.number].values()
        left_over = sum(claim.quantity for claim in claims)
        assert after * action.old + left_over <= before * action.new, f"misentitled: {action} makes shares"

    def _check_income(self, posting):
        listed, number = self._instruments[posting.ticker], posting.reference
        if posting.asset == posting.ticker:
            self._split[number] += posting.amount if posting.source == OUTSIDE else -posting.amount
            return
        assert self._owners.get(posting.source) == listed.issuer, (
            f"misplaced: {posting.source} pays an income"
        )
        if posting.cause in ("coupon", "dividend"):
            action = self._actions[number]
            each = dict(listed.bond.coupons)[action.day] if listed.bond else action.income / 10_000
            quantity = self._due[number].pop(self._owners.get(posting.target, posting.target), 0)
            assert abs(posting.amount - quantity * each) <= 0.501, f"misentitled: {posting}"

    # Every default ends.

    def _calendar(self, change):
        """A deadline only moves later, so a day that anyone ever had off is not counted."""
        self._days_off.add(change.day)
        self.seen["partial day off" if isinstance(change, PartialDayOff) else "calendar"] += 1

    def _counts(self, day):
        return day not in self._days_off and is_trading_day(day, {})

    def _time(self, record, is_open):
        if is_open:
            self._since.setdefault((type(record), record.key), (self._closes, self._day))
        else:
            self._since.pop((type(record), record.key), None)

    def _venue(self, venue):
        if venue.day != self._day:
            for key, (closes, day) in self._since.items():
                waited = self._closes - closes + self._counts(self._day) - self._counts(day)
                assert waited < 1, f"unended: {key} since {day}"
            for account, _, section in self._calls:
                waiting = (each.overdue for each in self._deliveries[self._owners[account]].values())
                assert not section or any(waiting), f"unended: {account} is still named"
            self._closes, self._day = self._closes + self._counts(self._day), venue.day

    # Nothing is held twice.

    def _check_cover(self, owner):
        """Unless it has been called for, each balance meets all that stands on it, added up."""
        needs, pooled = Counter(), Counter()
        due, lines = defaultdict(Counter), defaultdict(lambda: [0, 0, [], set()])
        for order in self._orders[owner].values():
            self._count_order(order, needs, due, lines)
        for delivery in self._deliveries[owner].values():
            self._count_delivery(delivery, needs, due, lines)
        for position in self._positions[owner].values():
            line = lines[position.account, position.ticker, None]
            line[:2] = position.net, -position.cost * POINT
            line[3].add(position.ticker)
        receipts, of_purchases = Counter(), Counter()
        for (account, asset, day), (quantity, cash, orders, tickers) in lines.items():
            low, high = self._extremes(tickers)
            if asset in self._rates:
                earlier = [
                    line for key, line in lines.items() if key[:2] == (account, asset) and key[2] <= day
                ]
                together = (
                    sum(e[0] for e in earlier),
                    sum(e[1] for e in earlier),
                    [o for e in earlier for o in e[2]],
                )
                worst = max(
                    _loss(*terms, price)
                    for terms in ((quantity, cash, orders), together)
                    for price in (low, high)
                )
                pooled[account, asset] = max(pooled[account, asset], worst)
            elif day is None:
                needs[account, "RUB"] += max(_loss(quantity, cash, orders, price) for price in (low, high))
            else:
                buys = [(lots, price) for lots, price in orders if lots > 0]
                paying = sum(lots * price for lots, price in buys) - cash
                of_purchases[account] += max(0, min(paying, _loss(quantity, cash, buys, low)))
                receipts[account] += max(0, -paying)
        for key, days in due.items():
            needs[key] += max(0, *(-sum(n for d, n in days.items() if d <= day) for day in days))
        for account in {key[0] for key in (*needs, *pooled)} | set(of_purchases):
            later = of_purchases[account] + needs.pop((account, "later"), 0)
            needs[account, "RUB"] += max(0, later - receipts[account])
        for (account, asset), needed in needs.items():
            if self._owners[account] == owner and (account, asset, "") not in self._calls:
                assert needed <= self._amounts[account, asset] + 0.01, (
                    f"uncovered: {account} needs {needed} {asset}"
                )
        for account in {account for account, _ in pooled if self._owners[account] == owner}:
            spare = (
                sum((self._amounts[account, c] - needs[account, c]) * r for c, r in self._rates.items())
                / 10_000
            )
            needed = sum(loss for key, loss in pooled.items() if key[0] == account)
            assert needed <= spare + 1 or (account, "RUB", "") in self._calls, (
                f"uncovered: currency on {account}"
            )

    def _count_order(self, order, needs, due, lines):
        listed, lots, buying = self._instruments[order.ticker], order.remaining, order.side == "buy"
        day = None if listed.settlement is None else listed.settles
        if listed.loan:
            if not buying:
                needs[order.account, "later" if day else "RUB"] += lots * listed.lot * listed.margin // 100
            elif order.pledge:
                asset = order.pledge.asset
                accrued = self._instruments[asset].accrued
                highest = 100 * max(self._markets[t].base for t in self._kin(asset)) + accrued
                due[order.account, asset][day or date.min] -= lots * listed.lot * 1000 // (9 * highest)
            return
        if listed.delivery_days and (buying or order.by_money):
            price, high = order.price * 100, self._extremes([order.ticker])[1]
            needs[order.account, "RUB"] += lots * listed.lot * (price if buying else max(0, high - price))
            return
        units = lots * (100_000 if listed.kind == "currency" else 1)
        price = order.price * (POINT if listed.future else 1e-4 if listed.kind == "currency" else 100)
        if not (buying or listed.is_all_money or order.by_money):
            due[order.account, listed.asset][day or date.min] -= lots
        elif listed.kind == "goods":
            needs[order.account, "later" if buying else "RUB"] += self._of_goods(buying, lots, lots * price)
        elif day or listed.future:
            line = lines[order.account, listed.asset, day]
            line[2].append((units if buying else -units, price))
            line[3].add(order.ticker)
        else:
            needs[order.account, "RUB"] += lots * price

    def _count_delivery(self, delivery, needs, due, lines):
        listed, (money, *goods) = self._instruments[delivery.ticker], delivery.moves
        if listed.loan:
            for pledge in goods:
                due[pledge.source, pledge.asset][date.min if delivery.second else delivery.day] -= (
                    pledge.amount
                )
            needs[money.source, "later"] += 0 if delivery.second else money.amount * listed.margin // 10_000
            return
        (goods,) = goods
        if delivery.returns:
            return
        if delivery.unshipped:
            self._count_unshipped(delivery, needs, due)
            return
        if listed.kind == "goods":
            needs[money.source, "later"] += self._of_goods(True, goods.amount, money.amount)
            if delivery.guarantor:
                needs[delivery.guarantor, "RUB"] += self._of_goods(False, goods.amount, money.amount)
            else:
                due[goods.source, goods.asset][date.min] -= goods.amount
            return
        for account, holder, sign in ((money.source, goods.target, 1), (money.target, goods.source, -1)):
            line = lines[account, goods.asset, delivery.day]
            line[:2] = line[0] + sign * goods.amount, line[1] - sign * money.amount
            line[3].add(delivery.ticker)
            if listed.kind == "share":
                due[holder, goods.asset][delivery.day] += sign * goods.amount

    def _count_unshipped(self, delivery, needs, due):
        """After a correction the buyer holds only what it still has."""
        supply, (money, goods) = self._supplies[delivery.trade], delivery.moves
        if not any(waybill.corrected for waybill in supply.waybills):
            needs[money.source, "RUB"] += supply.value - supply.paid
        if delivery.guarantor:
            high = self._extremes([delivery.ticker])[1]
            needs[delivery.guarantor, "RUB"] += max(0, delivery.unshipped / 1000 * high - money.amount - 1)
        else:
            due[goods.source, goods.asset][date.min] -= delivery.unshipped / 1000

    def _of_goods(self, buying, lots, value):
        low, high = self._extremes(["ORE"])
        return max(0, value - lots * low if buying else lots * high - value)

    def _kin(self, asset):
        return [ticker for ticker, listed in self._instruments.items() if listed.asset == asset]

    def _extremes(self, tickers):
        """Kopecks for a unit, if the price moved by the margin and at least to the band's edge."""
        lows, highs = [], []
        for listed in map(self._instruments.get, tickers):
            market, scale = self._markets[listed.ticker], POINT if listed.future else 100
            fall, rise = 1 - listed.margin / 10_000, 1 + (listed.sell_margin or listed.margin) / 10_000
            if listed.kind == "currency":
                return self._rates[listed.asset] / 10_000 * fall, self._rates[listed.asset] / 10_000 * rise
            mark = max(self._markets[ticker].base for ticker in self._kin(listed.asset))
            lows.append(scale * min(mark * fall, market.low or mark))
            highs.append(scale * max(mark * rise, market.high or mark))
        return min(lows) + 1e-6, max(highs) - 1e-6

    # While prices stand still.

    def _check_nobody_else_has_lost(self):
        taken = sum(self._taken[owner] for owner in self._league)
        assert taken <= 0, f"robbed: the league has taken out {taken} more than it put in"
        wealth = Counter(self._taken)
        for (account, asset), amount in self._amounts.items():
            wealth[self._owners.get(account, account)] += amount * WORTH.get(asset, 0)
        for contract in self._contracts.values():
            if (contract.number, True) in self._deliveries[contract.lender.owner]:
                wealth[contract.lender.owner] += contract.principal - contract.pledged * WORTH.get(
                    contract.pledge, 0
                )
        for owner, left in wealth.items():
            assert left >= 0 or owner in self._league or owner == OUTSIDE, f"robbed: {owner} has lost {-left}"

    # When prices jump.

    def _check_turn(self, posting):
        """Noted now, as the balances stand, and judged once the debt says whose it is."""
        funds = {
            a: n for (a, asset), n in self._amounts.items() if a[:5] in ("*FUND", "*CAPI") and asset == "RUB"
        }
        self._advanced.setdefault((posting.reference, None), []).append(
            (posting.source, posting.amount, funds)
        )

    def _debt(self, debt):
        owner, firm = self._owners[debt.account], self._firms[debt.account]
        for part in debt.parts:
            self.seen[part.bearer] += part.amount > 0
            assert part.amount >= 0
            holder, rightful = self._owners.get(part.account), {"defaulter": owner, "participant": firm}
            assert holder == rightful.get(part.bearer, holder), f"misplaced: {holder} pays for {owner}"
            if part.account[0] == "*":
                assert part.amount + part.repaid == self._advanced[debt.number, part.account], (
                    f"untraced: {debt}"
                )
        old, self._debts[debt.number] = self._debts.get(debt.number), debt
        if old:
            assert debt.amount == old.amount or debt.accrued != old.accrued, f"untraced: {debt}"
        else:
            self._check_order_of_loss(debt, owner, firm)
        self._time(debt, debt.owed and not debt.enforced)

    def _check_order_of_loss(self, debt, owner, firm):
        own, borne = f"*FUND:{firm}", {part.bearer for part in debt.parts}
        payments, others = self._advanced.pop((debt.number, None), []), []
        for source, amount, funds in payments:
            assert source[0] == "*" or self._owners[source] in (owner, firm), f"misplaced: {source} pays"
            before = (
                [] if source[0] != "*" or source == own else [own] if source == CAPITAL else [own, CAPITAL]
            )
            assert not any(funds.get(account) for account in before), (
                f"misplaced: {source} pays before {before}"
            )
            others += [(source, amount, funds)] if len(before) == 2 else []
        for source, amount, _ in others:
            funds = others[0][2]
            share = sum(each[1] for each in others) * funds[source] / sum(funds.values())
            assert abs(amount - share) <= 1, f"misplaced: {source} pays {amount}, not pro rata"
        if "gains" in borne:
            left = [
                a
                for (a, asset), n in self._amounts.items()
                if a[:5] in ("*FUND", "*CAPI") and asset == "RUB" and n
            ]
            assert not left, f"misplaced: gains are withheld before {left} is spent"
        if borne & {"contribution", "capital", "fund", "gains"}:
            self._check_nothing_was_spare(debt, {owner, firm})

    def _check_nothing_was_spare(self, debt, owners):
        """Of the accounts whose whole cover shows on their balance: those with no currency trading."""
        for account, owner in self._owners.items():
            open_ones = (*self._orders[owner].values(), *self._deliveries[owner].values())
            in_currency = any(each.ticker[:3] in self._rates for each in open_ones)
            if owner in owners and not in_currency and (balance := self._stated.get((account, debt.asset))):
                assert balance.free <= 0, f"misplaced: others pay while {account} has {balance.free} free"

    _FOLLOWERS = {
        Posting: _posting, Balance: _balance, Fund: _balance, Account: _account, Order: _order, Trade: _trade,
        Delivery: _delivery, Position: _position, Contract: _contract, Shortfall: _shortfall, Market: _market,
        Rate: _rate, Venue: _venue, Debt: _debt, Notice: _notice, Supply: _supply, Stop: _stop,
        CorporateAction: _action, Entitlement: _entitlement, CalendarDay: _calendar, PartialDayOff: _calendar,
        Instrument: lambda self, listed: self._instruments.update({listed.ticker: listed}),
        Termination: lambda self, ended: self.seen.update(["ended"]),
        Clearing: lambda self, clearing: self.seen.update(["clearing"]),
    }  # fmt: skip


def _loss(quantity, cash, orders, price):
    """At that price, if every order traded that it makes harmful."""
    harm = sum(max(0, lots * (limit - price)) for lots, limit in orders)
    return max(0, harm - cash - quantity * price)
