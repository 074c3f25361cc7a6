"""A gateway's sessions: the credential for FIX, the Makler's cut-off, and cancelling when one is lost."""

import queue
import typing

import pytest
from msgspec.structs import replace

from engine.client import Link, LinkState, Status
from engine.client.credentials import make_fix_credential
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import CutOffUser
from engine.protocol.gateway import CutOffSession, Gateway, IssueFixCredential, RevokeFixCredential
from engine.protocol.messages import Body
from engine.protocol.queries import ListSessions, ListTenders, SearchLog
from engine.protocol.second_factor import NewFactor, RequireSecondFactor, ResetSecondFactor, SetSecondFactor
from engine.protocol.setup import ChangePassword, ResetPassword
from engine.protocol.terms import OrderState, Role
from engine.server.gateways import GATEWAY_REQUESTS
from engine.server.guess_limit import TRIES_FOR_A_USER
from tests.server.test_second_factor import turn_on
from tests.server.test_sign_in import reason
from tests.support.cluster import Cluster
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, X, Y
from tests.support.live import PASSWORD, sql

BROKER = Gateway("192.0.2.7:40112", "BIRZHA")
CAREFUL = Gateway("192.0.2.8:40113", "BIRZHA", cancels_on_loss=True)
ORDER = PlaceOrder("COAL", BUY, 5000, 1)


class GatewayLink:
    def __init__(self, engine, user, secret, gateway=BROKER, **more):
        self._heard = queue.SimpleQueue()
        self.link = Link(engine.connection, user, secret, self._heard.put, gateway=gateway, **more)
        self.outcome = self.next_status()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.link.close()

    def next_status(self):
        while True:
            news = self._heard.get(timeout=60)
            if isinstance(news, Status) and news.state is not LinkState.OFFLINE:
                self.refusal = news.refusal
                return news.refusal.reason if news.refusal else "online"

    def ask(self, body):
        return self.link.submit(body).result(60)


@pytest.fixture
def seat(engine):
    seats = []
    yield lambda *terms, **more: seats.append(GatewayLink(engine, *terms, **more)) or seats[-1]
    for each in seats:
        each.link.close()


def issue(admin, user=X):
    admin.request(IssueFixCredential(user, secret := make_fix_credential()))
    return secret


def test_a_credential_stands_for_password_and_factor_and_does_only_a_gateway_s_work(engine, seat):
    admin = engine.client(ADMIN)
    secret = issue(admin)
    by_password, broker = seat(X, PASSWORD), seat(X, secret)
    assert (by_password.outcome, broker.outcome) == ("online", "online")
    assert reason(engine.client, X, secret) == seat(Y, secret).outcome == "wrong_password"
    assert seat(X, secret, new_password="another long phrase").outcome == "fix_credential_fixed"
    assert seat(X, PASSWORD, new_factor=NewFactor()).outcome == "not_permitted"

    desk = engine.client(X)
    turn_on(desk)
    assert by_password.next_status() == "second_factor_changed"
    assert seat(X, PASSWORD).outcome == "fix_credential_required"
    desk.request(ChangePassword(PASSWORD, "another long phrase"))
    assert broker.ask(ORDER).refusal is None
    for body in (
        ChangePassword(secret, "a third phrase"),
        SetSecondFactor(secret, NewFactor()),
        ListTenders(),
    ):
        assert broker.ask(body).refusal.reason == "not_permitted"
    assert set(typing.get_args(Body)) > GATEWAY_REQUESTS

    admin.request(RequireSecondFactor((Role.TRADER,)))
    assert seat(Y, PASSWORD).outcome == "fix_credential_required"
    assert reason(issue, admin, MAKLER) == "not_permitted"
    assert reason(admin.request, IssueFixCredential(Y, "short")) == "weak_secret"
    assert reason(admin.request, IssueFixCredential(Y, "a" * 20)) == "password_repeats"

    engine.restart()
    assert broker.next_status() == "online"
    assert engine.client(ADMIN).mirror.users[X].has_fix_credential
    assert ("issue_fix_credential", FIRM_X) in {
        (a.command, a.participant) for a in admin.request(SearchLog())
    }
    # A running engine's files come and go.
    engine.kill()
    assert not [path for path in engine.folder.path.rglob("*.*") if secret.encode() in path.read_bytes()]
    assert sql(engine.folder.path, "SELECT hash FROM credentials WHERE kind = 'fix'")[0][0][:7] == "$argon2"


def test_what_ends_a_session_by_credential(engine, seat):
    admin = engine.client(ADMIN)
    old = issue(admin)
    turn_on(desk := engine.client(X))
    broker, secret = seat(X, old), issue(admin)
    assert (broker.next_status(), seat(X, old).outcome) == ("fix_credential_ended", "wrong_password")
    assert desk.request(ORDER)
    for command, told in (
        (ResetSecondFactor(X), "access_reset"),
        (ResetPassword(X, "k7mq2xw9trbd"), "access_reset"),
        (RevokeFixCredential(X), "fix_credential_ended"),
    ):
        broker = seat(X, secret)
        admin.request(command)
        assert (broker.outcome, broker.next_status()) == ("online", told)
    assert {seat(X, each).outcome for each in (secret, "")} == {"wrong_password"}
    assert reason(admin.request, RevokeFixCredential(X)) == "nothing_to_change"


def test_wrong_credentials_and_passwords_share_a_lock_out_that_a_right_credential_does_not_lift(engine, seat):
    secret = issue(engine.client(ADMIN))
    for _ in range(TRIES_FOR_A_USER - 1):
        assert seat(X, make_fix_credential()).outcome == "wrong_password"
    assert seat(X, secret).outcome == "online"
    assert reason(engine.client, X, "a guess") == "wrong_password"
    assert seat(X, secret).outcome == reason(engine.client, X) == "too_many_tries"


@pytest.mark.rule("MOEX 1.5.7")
def test_the_makler_cuts_off_one_session_or_the_whole_user(engine, seat, raw):
    makler, secret = engine.client(MAKLER), issue(engine.client(ADMIN))
    careful, other = seat(X, secret, CAREFUL), seat(X, secret)
    lost, kept = (each.ask(ORDER).records[0].number for each in (careful, other))

    def state(number):
        return makler.mirror.orders[number].state

    def naming(gateway, user=X):
        (p,) = (p for p in makler.request(ListSessions()) if (p.user, p.gateway) == (user, gateway))
        shown = gateway or Gateway()
        return CutOffSession(user, p.session, p.since, "Поток {заявок}", shown.service, shown.address)

    cut = naming(CAREFUL)
    assert reason(makler.request, replace(cut, reason=" ")) == "required"
    assert reason(makler.request, replace(cut, since=1)) == "unknown_session"
    assert reason(makler.request, naming(None, MAKLER)) == "not_permitted"
    makler.request(cut)
    assert careful.next_status() == "session_cut_off"
    assert str(careful.refusal) == "The Makler has cut this session off: Поток {заявок}"
    makler.wait_until(lambda: state(lost) is OrderState.CANCELLED)
    (line,) = (a for a in makler.request(SearchLog()) if a.command == "cut_off_session" and not a.refusal)
    assert (line.participant, line.reason) == (FIRM_X, cut.reason)

    back = seat(X, secret, CAREFUL)
    lost = back.ask(ORDER).records[0].number
    makler.request(CutOffUser(X, "Просьба"))
    assert back.next_status() == other.next_status() == seat(X, secret).outcome == "user_cut_off"
    makler.wait_until(lambda: state(lost) is OrderState.CANCELLED)
    assert state(kept) is OrderState.ACTIVE

    # A client of edition 0 is told in words; a link that missed the news is told when it comes back.
    sign_in = {"version": 1, "user": Y, "password": PASSWORD, "ticket": "one link"}
    (old := raw()).ask("in", "sign_in", **sign_in)
    makler.request(naming(None, Y))
    for told in (old.reply()["refusal"], raw().ask("in", "sign_in", **sign_in)["refusal"]):
        assert told["reason"].format_map(told["figures"]).endswith("session off: Поток {заявок}")


def test_the_standby_knows_the_credential_and_the_link_s_orders(data_folder, journal_url):
    with Cluster(data_folder, journal_url, steady=True) as cluster:
        leader, standby = cluster.engines
        with GatewayLink(leader, X, issue(leader.client(ADMIN)), CAREFUL) as broker:
            number = broker.ask(ORDER).records[0].number
            cluster.let_leases_run_out()
            leader.kill()
            assert broker.next_status() == "online"
            (makler := standby.client(MAKLER)).request(CutOffUser(X, "Просьба"))
            makler.wait_until(lambda: makler.mirror.orders[number].state is OrderState.CANCELLED)
