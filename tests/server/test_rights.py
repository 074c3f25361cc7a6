"""Every request, as every role and as another participant, straight to a real engine."""

import typing
from datetime import date, time

import pytest

from engine.client.credentials import make_factor, make_fix_credential
from engine.protocol import archive as a
from engine.protocol import billing as b
from engine.protocol import clearing as k
from engine.protocol import commands as c
from engine.protocol import control as m
from engine.protocol import gateway as g
from engine.protocol import issuers as i
from engine.protocol import oversight as o
from engine.protocol import queries as q
from engine.protocol import second_factor as f
from engine.protocol import setup as s
from engine.protocol import solvency as v
from engine.protocol import tenders as t
from engine.protocol.changes import WithdrawChange
from engine.protocol.clock import DAY
from engine.protocol.directory import Restrictions, Thresholds
from engine.protocol.holdings import GiveCost, ListHoldings
from engine.protocol.messages import Body
from engine.protocol.papers import CorrectPapers, LegalDetails, SaveRequisites
from engine.protocol.periods import Period
from engine.protocol.shipping import ConfirmShipment, CorrectShipment, ListSupplies
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop, StopKind, StopTerms
from engine.protocol.terms import (
    AccountKind,
    CancelProcedure,
    Listing,
    LoanKind,
    PhaseAction,
    PriceKind,
    Role,
    SpecialStep,
    Stage,
    TenderKind,
)
from engine.server.profiles import read_profiles
from tests.server.test_second_factor import proven
from tests.support.bourse import FIRM_W, RICH, V, loan, money
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    NOW,
    OPERATOR,
    OPERATOR_2,
    TODAY,
    X_CLIENT_1,
    X_LIMITED,
    X_OBSERVER,
    X,
    Y,
    Z,
    paper,
)
from tests.support.live import CODE_WORD, PASSWORD

SENDERS = {
    "admin": ADMIN,
    "makler": MAKLER,
    "operator": OPERATOR,
    "trader": X,
    "observer": X_OBSERVER,
    "rival": Y,
}
EVERYONE = " ".join(SENDERS)
FACTOR = make_factor()
STOP = StopTerms(StopKind.STOP_LIMIT, 1, stop=5400, price=5400)
SCAN = b"%PDF-1.4"
OFFER = t.TenderTerms(TenderKind.DEPOSIT, "DEP", TODAY, 1, t.Schedule(collect=NOW))


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


class Scene:
    """Makes what a request needs, all of it X's, afresh for each sender."""

    def __init__(self, engine):
        self.clients = {user: engine.client(user) for user in (*SENDERS.values(), OPERATOR_2, Z, V)}
        self.user, self.count, self.jobs = "", 0, []
        self.do(ADMIN, s.SaveVenue("Биржа", four_eyes_above=100_000_00))
        self.do(ADMIN, s.SaveParticipant("Икс", code=FIRM_X, initiator=True))
        self.do(ADMIN, loan("CALL", "deposit", 0, form=LoanKind.DEMAND))
        self.do(MAKLER, m.SetPhase(PhaseAction.OPEN, "Открытие"))

    def do(self, user, body):
        return self.clients[user].request(body)[0]

    def fresh(self):
        self.count += 1
        return f"N{self.count}"

    def for_x(self):
        return {"participant": FIRM_X, "instruction": paper(self.fresh()) if self.user == OPERATOR else None}

    def order(self):
        return self.clients[X].buy("COAL", 1, 4900).number

    def stop(self):
        return self.do(X, PlaceStop("COAL", BUY, STOP)).number

    def trade(self):
        self.clients[X].buy("COAL", 1, 5000)
        self.clients[Z].sell("COAL", 1, 5000)
        return max(self.clients[Z].mirror.fills)[0]

    def deal(self, buyer, seller, ticker, price, lots=1):
        self.clients[seller].sell(ticker, lots, price)
        self.clients[buyer].buy(ticker, lots, price)
        return max(self.clients[buyer].mirror.fills)[0]

    def job(self):
        for user, number in self.jobs:
            self.clients[user].link.submit(a.DropReport(number)).result(60)
        self.jobs = [(self.user, self.do(self.user, a.MakeReport(a.Report(a.Form.BILL), "csv")).number)]
        return self.jobs[0][1]

    def change(self):
        command = s.SaveInstrument(
            self.fresh(), "FUTS", "Товар", 0, 1, in_force=True, effective=TODAY.replace(day=28)
        )
        return self.clients[ADMIN].request(command)[1].number

    def tender(self):
        return self.do(X, t.AnnounceTender(OFFER)).number

    def frozen(self):
        number = self.tender()
        self.clients[Z].buy("DEP", 1, 16, tender=number)
        return self.do(MAKLER, t.MoveTender(number, "Пора", Stage.FROZEN)).number

    def margin_call(self):
        if self.user == MAKLER:
            self.deal(V, Z, "IDX", 1000, 20_000_000)
            self.do(MAKLER, m.ResetBand("IDX", 1000, 2000, "Решение"))
        return money(V)

    def uncovered(self):
        return self.deal(Z, V, "USD_TOD", 90)

    def written(self, lots=1):
        return c.PlaceOrder("COAL", BUY, 4900, lots, participant=FIRM_X, instruction=paper(self.fresh()))

    def draft(self):
        return self.do(OPERATOR_2, c.SaveDraft(self.written())).number

    def traded_in_error(self):
        self.clients[Z].sell("WAGON", 1, 1000)
        order = c.PlaceOrder("WAGON", BUY, 1000, 1, participant=FIRM_X, instruction=paper(self.fresh()))
        return self.do(OPERATOR, c.CorrectOrder(self.do(OPERATOR, order).number, "Ошибка")).number

    def after(self, user, preparation, request):
        self.clients[user].link.submit(preparation).result(60)
        return request


def telephonogram(scene):
    named = m.NamedOrder(scene.order(), "4900", 1, f"{FIRM_X}-M1")
    return m.Telephonogram(CancelProcedure.PER_ORDER, X, "Иксов Пётр", "1", NOW, "Нет связи", (named,))


# Request: who is allowed, and how to make it. Everyone else must be refused.
RIGHTS = {
    c.PlaceOrder: ("trader operator", lambda z: c.PlaceOrder("COAL", BUY, 4900, 1, **z.for_x())),
    c.AmendOrder: ("trader operator", lambda z: c.AmendOrder(z.order(), 4910, 1, **z.for_x())),
    c.CancelOrder: ("trader operator", lambda z: c.CancelOrder(z.order(), **z.for_x())),
    c.CancelAll: ("trader operator makler", lambda z: c.CancelAll(reason="Просьба", **z.for_x())),
    PlaceStop: ("trader operator", lambda z: PlaceStop("COAL", BUY, STOP, **z.for_x())),
    AmendStop: ("trader operator", lambda z: AmendStop(z.stop(), STOP, **z.for_x())),
    CancelStop: ("trader operator makler", lambda z: CancelStop(z.stop(), reason="Просьба", **z.for_x())),
    GiveCost: ("trader", lambda z: GiveCost(f"{FIRM_X}-G1", "COAL", 5000)),
    c.DeclineOffer: (
        "trader operator",
        lambda z: c.DeclineOffer(
            z.clients[Z].sell("COAL", 1, 5000, counterparty=FIRM_X).number,
            **(z.for_x() if z.user == OPERATOR else {}),
        ),
    ),
    c.CheckCaller: ("operator", lambda z: c.CheckCaller(X, CODE_WORD, "1")),
    c.EndCall: ("operator", lambda z: c.EndCall(z.do(OPERATOR, c.CheckCaller(X, CODE_WORD, "1")).number)),
    c.SaveDraft: ("operator", lambda z: c.SaveDraft(z.written())),
    c.ReleaseDrafts: ("operator", lambda z: c.ReleaseDrafts((z.draft(),))),
    c.ApproveDraft: ("operator makler", lambda z: c.ApproveDraft(z.do(OPERATOR_2, z.written(30)).number)),
    c.DiscardDraft: ("operator makler", lambda z: c.DiscardDraft(z.draft())),
    c.EditDraft: ("operator", lambda z: c.EditDraft(z.draft(), z.written(2))),
    c.WithdrawDraft: ("operator", lambda z: c.WithdrawDraft(z.draft(), **z.for_x())),
    c.CorrectOrder: ("operator", lambda z: c.CorrectOrder(z.do(OPERATOR_2, z.written()).number, "Ошибка")),
    c.DecideCorrection: ("makler", lambda z: c.DecideCorrection(z.traded_in_error(), "Согласен")),
    m.SetPhase: ("makler", lambda z: m.SetPhase(PhaseAction.HALT, "Сбой", ticker="WAGON")),
    m.SetTimetable: (
        "makler",
        lambda z: m.SetTimetable("FUTS", (Period(time(9), time(20)),), "-", today=True),
    ),
    m.ShiftDay: ("makler", lambda z: m.ShiftDay("Решение", "FUTS", closing=10)),
    m.SetCalendarDay: ("makler", lambda z: m.SetCalendarDay(date(2026, 12, 26), True, "Решение")),
    m.PlanHalt: ("makler", lambda z: m.PlanHalt("FUT", NOW + DAY, "Событие")),
    m.WithdrawHalt: ("makler", lambda z: m.WithdrawHalt(1, "Отменено")),
    m.SetPrice: ("makler", lambda z: m.SetPrice("FUT", PriceKind.SETTLEMENT, 5000, "Решение")),
    m.ResetBand: ("makler", lambda z: m.ResetBand("FUT", 5000, 500, "Решение")),
    m.Announce: ("makler", lambda z: m.Announce("Внимание")),
    m.SuspendParticipant: ("makler", lambda z: m.SuspendParticipant(FIRM_W, "Решение", "DERIV")),
    m.RestoreParticipant: (
        "makler",
        lambda z: z.after(
            MAKLER, m.SuspendParticipant(FIRM_Y, "-", "DERIV"), m.RestoreParticipant(FIRM_Y, "-")
        ),
    ),
    m.CutOffUser: ("makler", lambda z: m.CutOffUser(X_LIMITED, "Просьба")),
    m.AnnulOrder: ("makler", lambda z: m.AnnulOrder(z.order(), "Решение")),
    m.AnnulTrade: ("makler", lambda z: m.AnnulTrade(z.trade(), "Решение")),
    m.AnnulSession: ("makler", lambda z: m.AnnulSession("Решение", ticker="FUT")),
    m.Telephonogram: ("makler", telephonogram),
    t.AnnounceTender: ("trader", lambda z: t.AnnounceTender(OFFER)),
    t.MoveTender: ("makler", lambda z: t.MoveTender(z.tender(), "Пора", Stage.FROZEN)),
    t.AllocateTender: ("trader makler", lambda z: t.AllocateTender(z.frozen(), 16_00, 1, reason="Письмо")),
    t.VoidTender: ("trader makler", lambda z: t.VoidTender(z.tender(), "Нет спроса")),
    k.SetCap: (
        "trader makler",
        lambda z: k.SetCap(FIRM_W if z.user == MAKLER else X_CLIENT_1, RICH, reason="-"),
    ),
    k.SetLine: ("trader rival", lambda z: k.SetLine(FIRM_Z, RICH)),
    k.SetRate: ("makler", lambda z: k.SetRate("USD", 90_0000, "Курс")),
    k.Recall: ("trader", lambda z: k.Recall(z.deal(Z, X, "CALL", 16))),
    i.AnnounceDividend: ("admin", lambda z: i.AnnounceDividend("BOND", TODAY, 1, "Решение")),
    i.AnnounceSplit: ("admin", lambda z: i.AnnounceSplit("BOND", TODAY, 2, 1, "Решение")),
    i.WithdrawAction: ("admin", lambda z: i.WithdrawAction(1, "Решение")),
    i.SetCoupon: ("admin", lambda z: i.SetCoupon("BOND", date(2027, 12, 20), 1, "Решение")),
    k.Clear: ("makler", lambda z: k.Clear("MONEY", "Клиринг")),
    v.ExtendDefault: (
        "makler",
        lambda z: v.ExtendDefault(z.margin_call(), date(2026, 12, 24), "Платёж в пути"),
    ),
    k.CloseOut: ("makler", lambda z: k.CloseOut(money(V), "Не внёс")),
    v.EndDefault: ("makler", lambda z: v.EndDefault(money(X), "Не внёс")),
    k.AnnounceSpecial: ("makler", lambda z: z.uncovered() and k.AnnounceSpecial("FX", "Не исполнил")),
    k.TakeSpecialStep: ("makler", lambda z: k.TakeSpecialStep("FX", SpecialStep.NETTING)),
    o.SetThresholds: ("makler", lambda z: o.SetThresholds("FUTS", Thresholds(), "Решение")),
    o.OpenCase: ("makler", lambda z: o.OpenCase(FIRM_X, (), "Проверка")),
    o.ActOnCase: ("makler", lambda z: o.ActOnCase(1, o.CaseStep.NOTE, "Заметка")),
    o.SetQuoting: ("makler", lambda z: o.SetQuoting(FIRM_X, "FUT", 100, 0, 100)),
    b.ImposeFine: ("makler", lambda z: b.ImposeFine(FIRM_X, 1, "Нарушение")),
    b.SetTariffs: ("admin", lambda z: b.SetTariffs(b.APPENDIX_11)),
    b.SetWorkplaces: ("admin", lambda z: b.SetWorkplaces(FIRM_X, {})),
    b.RecordPayment: ("admin", lambda z: b.RecordPayment(0, TODAY, 1, "1")),
    SaveRequisites: ("admin", lambda z: SaveRequisites(FIRM_X, LegalDetails("Икс"))),
    CorrectPapers: ("admin", lambda z: CorrectPapers(0, "Адрес")),
    s.SaveVenue: ("admin", lambda z: s.SaveVenue("Новое имя", 100_000_00)),
    s.SaveSection: ("admin", lambda z: s.SaveSection(z.fresh(), "Секция")),
    s.SaveBoard: ("admin", lambda z: s.SaveBoard(z.fresh(), "Режим", "DERIV", read_profiles()["spb"])),
    s.SaveInstrument: ("admin", lambda z: s.SaveInstrument(z.fresh(), "FUTS", "Товар", 0, 1)),
    s.SaveIndex: ("admin", lambda z: s.SaveIndex("DERIV", "Индекс", {})),
    s.RestrictAccount: ("admin", lambda z: s.RestrictAccount(f"{FIRM_Y}-M1", Restrictions(auctions=True))),
    WithdrawChange: ("admin", lambda z: WithdrawChange(z.change(), "Решение")),
    s.SetListing: ("admin", lambda z: s.SetListing("WAGON", Listing.SUSPENDED)),
    s.SaveParticipant: ("admin", lambda z: s.SaveParticipant(z.fresh())),
    s.SetAdmission: ("admin", lambda z: s.SetAdmission(FIRM_W, ("ENERGY",))),
    s.SaveClient: ("admin", lambda z: s.SaveClient(FIRM_X, z.fresh())),
    s.AddAccount: ("admin", lambda z: s.AddAccount(FIRM_Y, AccountKind.GOODS)),
    s.MoveFunds: ("admin", lambda z: s.MoveFunds(f"{FIRM_X}-M1", "RUB", 1, z.fresh())),
    v.MoveFund: ("admin", lambda z: v.MoveFund("RUB", 1, z.fresh(), FIRM_X)),
    s.SaveUser: ("admin", lambda z: s.SaveUser(z.fresh(), Role.TRADER, FIRM_X)),
    s.ResetPassword: ("admin", lambda z: s.ResetPassword(X_LIMITED, "temporary")),
    s.SetCodeWord: ("admin", lambda z: s.SetCodeWord(X_LIMITED, "осина")),
    q.Follow: (EVERYONE, lambda z: q.Follow(("COAL",))),
    q.DayHistory: (EVERYONE, lambda z: q.DayHistory()),
    q.ListCandles: (EVERYONE, lambda z: q.ListCandles("COAL", 1)),
    ListHoldings: ("trader rival observer", lambda z: ListHoldings()),
    q.ListPrices: (EVERYONE, lambda z: q.ListPrices("COAL")),
    q.ListTenders: (EVERYONE, lambda z: q.ListTenders()),
    q.GetTender: (EVERYONE, lambda z: q.GetTender(1)),
    q.ListPostings: ("admin makler operator trader observer", lambda z: q.ListPostings(money(X), "RUB")),
    ConfirmShipment: ("admin makler operator", lambda z: ConfirmShipment(1, "1", TODAY, 1)),
    CorrectShipment: ("admin makler operator", lambda z: CorrectShipment(1, "1", TODAY, 1, "Опечатка")),
    ListSupplies: (EVERYONE, lambda z: ListSupplies()),
    v.ListDebts: (EVERYONE, lambda z: v.ListDebts()),
    q.PreviewSpecial: ("makler", lambda z: q.PreviewSpecial("FX")),
    a.PreviewReport: (
        "makler operator trader observer rival",
        lambda z: a.PreviewReport(a.Report(a.Form.ORDERS)),
    ),
    a.MakeReport: ("makler", lambda z: a.MakeReport(a.Report(a.Form.SURVEILLANCE), "csv")),
    a.ReadReport: (EVERYONE, lambda z: a.ReadReport(z.job())),
    a.DropReport: (EVERYONE, lambda z: a.DropReport(z.job())),
    a.SearchRegister: (EVERYONE, lambda z: a.SearchRegister("orders")),
    a.GetInstant: ("makler", lambda z: a.GetInstant("COAL", NOW)),
    a.GetStory: ("makler", lambda z: a.GetStory(1)),
    q.SearchLog: ("admin makler operator", lambda z: q.SearchLog(since=date.min, until=date.max)),
    q.FindClaims: ("trader rival operator", lambda z: q.FindClaims(("row",), FIRM_X)),
    q.ListTransfers: ("admin", lambda z: q.ListTransfers()),
    q.ListProfiles: ("admin", lambda z: q.ListProfiles()),
    q.ListSessions: ("admin makler", lambda z: q.ListSessions()),
    q.PutScan: ("operator", lambda z: q.PutScan(SCAN)),
    q.GetScan: ("operator makler", lambda z: q.GetScan(z.do(OPERATOR, q.PutScan(SCAN)).digest)),
    f.SetSecondFactor: (EVERYONE, lambda z: f.SetSecondFactor(PASSWORD, proven(FACTOR))),
    f.DropSecondFactor: (EVERYONE, lambda z: f.DropSecondFactor(PASSWORD, FACTOR.recovery_codes[0])),
    f.ResetSecondFactor: ("admin", lambda z: f.ResetSecondFactor(Z)),
    f.RequireSecondFactor: ("admin", lambda z: f.RequireSecondFactor(())),
    g.IssueFixCredential: ("admin", lambda z: g.IssueFixCredential(Z, make_fix_credential())),
    g.RevokeFixCredential: ("admin", lambda z: g.RevokeFixCredential(Z)),
    g.CutOffSession: ("makler", lambda z: g.CutOffSession(Z, 0, 0, "Просьба")),
    s.ChangePassword: (EVERYONE, lambda z: s.ChangePassword(PASSWORD, "another password")),
}
# These open, keep and close the session itself; test_sign_in.py has them.
SESSION_REQUESTS = {q.SignIn, q.SignOut, q.Ping}
# A rival may send these for itself, and learns nothing of what is X's: not even that it exists.
TO_A_RIVAL = {
    **dict.fromkeys((c.AmendOrder, c.DeclineOffer), "unknown_order"),
    **dict.fromkeys((t.AllocateTender, t.VoidTender), "unknown_tender"),
    t.AnnounceTender: "not_an_initiator",
    GiveCost: "unknown_account",
    k.SetCap: "unknown_client",
    k.Recall: "cannot_recall",
    q.ListPostings: "unknown_account",
}


def test_every_request_has_a_row():
    assert set(typing.get_args(Body)) == RIGHTS.keys() | SESSION_REQUESTS


@pytest.mark.rule("SPIMEX 4.3", "SPIMEX 4.13", "SPIMEX 8")
def test_every_request_as_every_role(engine):
    scene, got, expected = Scene(engine), {}, {}
    for kind, (allowed, make) in RIGHTS.items():
        for role, scene.user in SENDERS.items():
            request = make(scene)
            assert type(request) is kind
            refusal = scene.clients[scene.user].link.submit(request).result(60).refusal
            got[kind.__name__, role] = refusal.reason if refusal else "allowed"
            refused = TO_A_RIVAL.get(kind, "not_permitted") if role == "rival" else "not_permitted"
            expected[kind.__name__, role] = "allowed" if role in allowed.split() else refused
    # These may, but only with a default, ten minutes after the announcement, once a month has ended,
    # for a user who has a second factor, and for a session that is open.
    assert got == expected | {
        **{
            (kind, role): "unknown_supply"
            for kind in ("ConfirmShipment", "CorrectShipment")
            for role in ("admin", "makler", "operator")
        },
        ("EndDefault", "makler"): "no_default",
        ("AnnounceDividend", "admin"): "wrong_instrument",
        ("AnnounceSplit", "admin"): "wrong_instrument",
        ("WithdrawAction", "admin"): "unknown_action",
        ("TakeSpecialStep", "makler"): "not_yet",
        ("CorrectPapers", "admin"): "unknown_papers",
        ("RecordPayment", "admin"): "unknown_bill",
        ("ResetSecondFactor", "admin"): "nothing_to_change",
        ("CutOffSession", "makler"): "unknown_session",
    }


@pytest.mark.rule("SPIMEX 4.3")
def test_nothing_is_done_or_shown_before_signing_in(engine, raw):
    stranger = raw()
    assert stranger.ask("1", "place_order", ticker="COAL", side="buy", price=5000, lots=1) == {
        "type": "signed_out"
    }
    assert stranger.ask("2", "day_history") == {"type": "signed_out"}
    assert engine.client(MAKLER).mirror.orders == {}
