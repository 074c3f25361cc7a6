"""An administrator who loads lists into the bare core."""

from engine.client import Mirror
from engine.imports.instruments import Defaults
from engine.imports.lists import ListKind, plan_list, read_list
from engine.protocol.desk import Transfer
from engine.protocol.setup import SaveBoard
from engine.server import visibility
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, Floor


class Registry(Floor):
    def add_boards(self, *codes, rulebook="moex"):
        for code in codes:
            self.send(ADMIN, SaveBoard(code, code, "DERIV", read_profiles()[rulebook]))

    @property
    def mirror(self):
        mirror, newest = Mirror(), {(type(record), record.key): record for record in self.events}
        mirror.reset(ADMIN, visibility.view(self.state, self.state.users[ADMIN], newest.values()))
        return mirror

    def plan(self, kind, content, **defaults):
        mirror, known = self.mirror, [*read_profiles().values(), *self.latest(Transfer)]
        table = read_list(ListKind(kind), content)
        return plan_list(ListKind(kind), table, mirror, Defaults(**defaults), known)

    def load(self, kind, content, **defaults):
        """Every row must be good, and the core must take it. Returns the first record that each made."""
        entries = self.plan(kind, content, **defaults).entries
        assert [str(entry.problem) for entry in entries if entry.problem] == []
        return [self.send(ADMIN, entry.command)[0] for entry in entries]

    def outcomes(self, kind, content, **defaults):
        """For each row: its command, "repeat", or the words of its refusal."""
        entries = self.plan(kind, content, **defaults).entries
        return ["repeat" if e.is_repeat else str(e.problem) if e.problem else e.command for e in entries]
