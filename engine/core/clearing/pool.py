"""Which of the deliveries due can be carried out without spending what is held for anything else."""

from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Container, Sequence

from engine.checks import obligations
from engine.checks.reckoning import Key, Reckoning
from engine.checks.summing import summed
from engine.core.matching import uncovered
from engine.core.money import cover, deliveries
from engine.core.solvency import terminations
from engine.core.solvency.terminations import Failure
from engine.core.state import State
from engine.protocol.accounts import CLEARING_HOUSE, Delivery, Hold, Move
from engine.protocol.terms import Side

DeliveryKey = tuple[int, bool]
# Two trades that each pay for the other shrink in turns. Past so many, one is given up whole.
_MOST_CUTS = 200


class Pool:
    """It changes nothing. At first everything in it is taken as settled."""

    def __init__(self, state: State, due: Sequence[Delivery]) -> None:
        self._state, self.after = state, Reckoning(state)
        self.deferred: dict[DeliveryKey, Delivery] = {}
        self.failures: dict[DeliveryKey, Failure] = {}
        self._due, self._nets, self._cuts = due, Counter[Key](), Counter[DeliveryKey]()
        self._without_orders: set[str] = set()
        self._count(due, 1)
        self.gaps = {key: gap for key in sorted(self._nets) if (gap := self.shortage(key))}
        self.defaulters = {
            state.accounts[account].owner for account, _ in self.gaps
        } & state.defaulters.keys()

    def shortage(self, key: Key) -> int:
        """What an account owes in the pool and cannot give. Its orders give way to its trades."""
        owes = -self._nets[key]
        if owes > 0 and self.after.spare(*key) < 0:
            self.leave_out_orders(key[0])
        return max(0, min(owes, -self.after.spare(*key))) if owes > 0 else 0

    def leave_out_orders(self, account: str) -> None:
        owner = self._state.accounts[account].owner
        if owner not in self._without_orders:
            self._without_orders.add(owner)
            orders = uncovered.orders_of(self._state, owner)
            self.after.add(cover.held_by(self._state, cover.rests(orders)), -1)

    def unwind(self, ending: Container[DeliveryKey]) -> None:
        """Leave out trades, newest first, until everyone can deliver: whole ones to wait, or lots to end."""
        paying, keys_of = defaultdict[Key, list[Delivery]](list), defaultdict[str, list[Key]](list)
        for delivery in self._due:
            for move in delivery.moves:
                paying[move.source, move.asset].append(delivery)
        for key in paying:
            keys_of[key[0]].append(key)
        doubtful = deque(self.gaps)
        while doubtful:
            key = doubtful.popleft()
            while self.shortage(key):
                delivery = paying[key][-1]
                if not self.moves_of(delivery):
                    paying[key].pop()
                    continue
                if delivery.key in ending and not self._state.instruments[delivery.ticker].loan:
                    self._cut(delivery, key)
                else:
                    self._count([delivery], -1)
                    self.deferred[delivery.key] = delivery
                # Whoever counted on receiving it may now be short in turn.
                touched = {
                    delivery.guarantor,
                    *(a for move in delivery.moves for a in (move.source, move.target)),
                }
                doubtful += (each for account in sorted(touched) for each in keys_of[account])

    def moves_of(self, delivery: Delivery) -> tuple[Move, ...]:
        """As far as it is carried out."""
        if delivery.key in self.deferred:
            return ()
        if failure := self.failures.get(delivery.key):
            lots = delivery.lots - failure.lots
            return deliveries.part_of(delivery.moves, lots, delivery.lots) if lots else ()
        return delivery.moves

    def _cut(self, sale: Delivery, key: Key) -> None:
        """By the fewest lots that let the account deliver the rest."""
        money, old = sale.moves[0], self.failures.get(sale.key)
        side = old.side if old else Side.BUY if key == (money.source, money.asset) else Side.SELL

        def is_enough(lots: int) -> bool:
            self._count([sale], -1)
            self.failures[sale.key] = Failure(sale, lots, side)
            self._count([sale], 1)
            return not self.shortage(key)

        self._cuts[sale.key] += 1
        least = sale.lots if self._cuts[sale.key] > _MOST_CUTS else old.lots + 1 if old else 1
        is_enough(least + bisect_left(range(least, sale.lots), True, key=is_enough))

    def _count(self, settled: Sequence[Delivery], sign: int) -> None:
        self.after.add(summed(map(obligations.of_delivery, settled)), -sign)
        for key, net in deliveries.netted(m for each in settled for m in self.moves_of(each)).items():
            self.after.move(Move(CLEARING_HOUSE, *key, net), sign)
            self._nets[key] += sign * net
        for delivery in settled:
            self._hold_back(delivery, sign)

    def _hold_back(self, delivery: Delivery, sign: int) -> None:
        """What a delivery brings or frees, but its account may not spend."""
        state = self._state
        instrument = state.instruments[delivery.ticker]
        for pledge in self.moves_of(delivery)[1:] if instrument.loan and not delivery.second else ():
            # It is held for the second leg from the moment that it arrives.
            self.after.hold(Hold(pledge.target, pledge.asset, pledge.amount), sign)
            self._nets[pledge.target, pledge.asset] -= sign * pledge.amount
        failure = self.failures.get(delivery.key)
        # The cover of the lots that are ended is their forfeit. In currency it goes to the special session.
        if (
            failure
            and not instrument.is_margined_fx
            and state.accounts[failure.payer[0]].owner in self.defaulters
        ):
            self.after.hold(Hold(*failure.payer, terminations.forfeit(state, failure)), sign)
