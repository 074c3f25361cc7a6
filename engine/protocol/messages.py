"""The envelopes on the wire, and their MessagePack codecs."""

from collections.abc import Sequence
from typing import Annotated, TypeVar, cast

from msgspec import DecodeError, Meta, Raw, msgpack

from engine.protocol import (
    accounts,
    archive,
    billing,
    changes,
    clearing,
    commands,
    control,
    day,
    desk,
    directory,
    gateway,
    holdings,
    instrument,
    issuers,
    oversight,
    papers,
    queries,
    quotes,
    second_factor,
    setup,
    shipping,
    solvency,
    stops,
    tenders,
    trading,
)
from engine.protocol.base import MAX_SCAN_BYTES, Integer, Tagged, Value
from engine.protocol.refusals import Reason, Refusal

MAX_REQUEST_BYTES = 128 * 1024
MAX_FRAME_BYTES = MAX_SCAN_BYTES + MAX_REQUEST_BYTES
# The routing id is the session's secret, so it must be too long to guess.
ROUTING_ID_BYTES = 16
# ZeroMQ counts what encryption adds against the limit, and hangs up on a frame that passes it.
ENCRYPTION_BYTES = 64
HEARTBEAT_SECONDS = 1.0
MAX_BUNDLE = 250
USUAL_RATE = 10_000

AnyCommand = (
    commands.PlaceOrder
    | commands.AmendOrder
    | commands.CancelOrder
    | commands.CancelAll
    | stops.PlaceStop
    | stops.AmendStop
    | stops.CancelStop
    | commands.DeclineOffer
    | commands.CheckCaller
    | commands.EndCall
    | commands.SaveDraft
    | commands.ReleaseDrafts
    | commands.ApproveDraft
    | commands.DiscardDraft
    | commands.EditDraft
    | commands.WithdrawDraft
    | commands.CorrectOrder
    | commands.DecideCorrection
    | control.SetPhase
    | control.SetTimetable
    | control.ShiftDay
    | control.SetCalendarDay
    | control.PlanHalt
    | control.WithdrawHalt
    | control.SetPrice
    | control.ResetBand
    | control.Announce
    | control.SuspendParticipant
    | control.RestoreParticipant
    | control.CutOffUser
    | control.AnnulOrder
    | control.AnnulTrade
    | control.AnnulSession
    | control.Telephonogram
    | tenders.AnnounceTender
    | tenders.MoveTender
    | tenders.AllocateTender
    | tenders.VoidTender
    | clearing.SetCap
    | clearing.SetLine
    | clearing.SetRate
    | clearing.Clear
    | clearing.Recall
    | issuers.AnnounceDividend
    | issuers.AnnounceSplit
    | issuers.WithdrawAction
    | issuers.SetCoupon
    | clearing.CloseOut
    | clearing.AnnounceSpecial
    | clearing.TakeSpecialStep
    | oversight.SetThresholds
    | oversight.OpenCase
    | oversight.ActOnCase
    | oversight.SetQuoting
    | billing.SetTariffs
    | billing.SetWorkplaces
    | billing.RecordPayment
    | billing.ImposeFine
    | papers.SaveRequisites
    | papers.CorrectPapers
    | holdings.GiveCost
    | setup.SaveVenue
    | setup.SaveSection
    | setup.SaveBoard
    | setup.SaveInstrument
    | setup.SaveIndex
    | setup.SetListing
    | changes.WithdrawChange
    | setup.SaveParticipant
    | setup.SetAdmission
    | setup.SaveClient
    | setup.AddAccount
    | setup.RestrictAccount
    | setup.MoveFunds
    | setup.SaveUser
    | setup.ResetPassword
    | setup.SetCodeWord
    | setup.ChangePassword
    | second_factor.SetSecondFactor
    | second_factor.DropSecondFactor
    | second_factor.ResetSecondFactor
    | second_factor.RequireSecondFactor
    | gateway.IssueFixCredential
    | gateway.RevokeFixCredential
    | gateway.CutOffSession
    | shipping.ConfirmShipment
    | shipping.CorrectShipment
    | solvency.MoveFund
    | solvency.EndDefault
    | solvency.ExtendDefault
)
AnyQuery = (
    queries.SignIn
    | queries.SignOut
    | queries.Ping
    | queries.Follow
    | queries.DayHistory
    | queries.ListCandles
    | holdings.ListHoldings
    | queries.ListPrices
    | queries.ListTenders
    | queries.GetTender
    | queries.ListPostings
    | queries.PreviewSpecial
    | queries.SearchLog
    | queries.FindClaims
    | queries.ListTransfers
    | queries.ListProfiles
    | queries.ListSessions
    | queries.PutScan
    | queries.GetScan
    | archive.PreviewReport
    | archive.MakeReport
    | archive.ReadReport
    | archive.DropReport
    | archive.SearchRegister
    | archive.GetInstant
    | archive.GetStory
    | solvency.ListDebts
    | shipping.ListSupplies
)
AnyRecord = (
    directory.Venue
    | directory.Profile
    | directory.Section
    | directory.Board
    | instrument.Instrument
    | directory.Participant
    | directory.Customer
    | directory.Account
    | directory.User
    | trading.Order
    | stops.Stop
    | stops.Peak
    | trading.Trade
    | trading.Balance
    | trading.Market
    | trading.Fill
    | quotes.Print
    | trading.Offer
    | quotes.Quote
    | quotes.Depth
    | quotes.Candles
    | holdings.Holding
    | holdings.GivenCost
    | quotes.Places
    | day.Timetable
    | day.CalendarDay
    | day.PartialDayOff
    | changes.PendingChange
    | day.PlannedHalt
    | day.Auction
    | day.Price
    | day.Index
    | day.Breaker
    | day.Tally
    | tenders.Underwriting
    | tenders.Tender
    | tenders.Bid
    | tenders.TenderDepth
    | accounts.Posting
    | accounts.Delivery
    | accounts.Contract
    | issuers.CorporateAction
    | issuers.Entitlement
    | issuers.Issue
    | accounts.Position
    | accounts.Exposure
    | accounts.Rate
    | accounts.CreditLine
    | accounts.Cap
    | accounts.Shortfall
    | accounts.Clearing
    | accounts.Special
    | accounts.SpecialPlan
    | oversight.Watch
    | oversight.Alert
    | oversight.Case
    | oversight.Quoting
    | billing.Tariffs
    | billing.Dues
    | billing.Fine
    | billing.Bill
    | billing.Membership
    | papers.Requisites
    | papers.IssuedPaper
    | papers.Dossier
    | papers.Series
    | archive.Sheet
    | archive.Job
    | archive.Instant
    | desk.Call
    | desk.Draft
    | desk.Correction
    | desk.Claim
    | desk.Transfer
    | desk.Notice
    | desk.Action
    | desk.Verdict
    | desk.Presence
    | desk.Scan
    | shipping.Supply
    | solvency.Valuation
    | solvency.Risk
    | solvency.Dated
    | solvency.Fund
    | solvency.Debt
    | solvency.Termination
)
Body = AnyCommand | AnyQuery


T = TypeVar("T")
RequestId = Annotated[str, Meta(min_length=1, max_length=64)]
_Bundle = Annotated[list[T], Meta(max_length=MAX_BUNDLE)]


# A place in the journal: a batch, and the beginning of its hash.
Place = tuple[int, int]


class Request(Value, frozen=True):
    """In exchange time. A command is not run after its `deadline`, or after the session it was `made` in."""

    id: RequestId
    body: Body
    made: Integer = 0
    deadline: Integer = 0


class _Unread(Value, frozen=True):
    id: RequestId
    body: Raw
    made: Integer = 0
    deadline: Integer = 0


class Answer(Tagged, frozen=True):
    id: str
    records: tuple[AnyRecord, ...] = ()
    refusal: Refusal | None = None


class Welcome(Tagged, frozen=True):
    """The answer to a good sign-in: everything live that the user may see. It is update number 0.

    `pace` is how many times faster than a real one the exchange's clock runs. `rate` is how many requests a
    second the user may send. The journal stands at `place`; it has `diverged` if it lacks the place that the
    client has seen, and is `shared` if it is in PostgreSQL. This engine has led `since` that time.
    """

    version: int
    user: str
    time: int
    records: tuple[AnyRecord, ...]
    pace: float = 1
    rate: int = USUAL_RATE
    place: Place = (0, 0)
    diverged: bool = False
    shared: bool = False
    since: int = 0


class Update(Tagged, frozen=True):
    """Numbered from 1 in each session. One with no records is a heartbeat."""

    sequence: int
    time: int
    records: tuple[AnyRecord, ...] = ()
    place: Place = (0, 0)


class SignedOut(Tagged, frozen=True):
    """There is no such session, and the request was not run. Without a refusal, sign in again."""

    refusal: Refusal | None = None


Reply = Answer | Welcome | Update | SignedOut

encode = msgpack.encode
_request = msgpack.Decoder(Request)
_requests: "msgpack.Decoder[Request | list[Request]]" = msgpack.Decoder(Request | _Bundle[Request])
_unread_requests: "msgpack.Decoder[_Unread | list[_Unread]]" = msgpack.Decoder(_Unread | _Bundle[_Unread])
_body: "msgpack.Decoder[Body]" = msgpack.Decoder(Body)
_replies: "msgpack.Decoder[Reply | list[Reply]]" = msgpack.Decoder(Reply | list[Reply])
_UNREADABLE = DecodeError, ValueError, RecursionError


def encoded_once(record: AnyRecord) -> AnyRecord:
    """What stands for the record in any number of replies, at the cost of a copy."""
    return cast(AnyRecord, Raw(encode(record)))


def encode_checked(request_id: str, body: Body, made: int = 0, deadline: int = 0) -> bytes:
    """Raises if the engine could not read it."""
    message = encode(Request(request_id, body, made, deadline))
    _request.decode(message)
    if len(message) > MAX_FRAME_BYTES - ENCRYPTION_BYTES:
        raise ValueError(f"it is longer than {MAX_FRAME_BYTES - ENCRYPTION_BYTES} bytes")
    return message


def bundled(requests: list[bytes]) -> list[bytes]:
    """Encoded requests in as few frames as the limits allow, in their order."""
    if len(requests) < 2:
        return requests
    if len(requests) <= MAX_BUNDLE and len(frame := encode(list(map(Raw, requests)))) <= MAX_REQUEST_BYTES:
        return [frame]
    cut = MAX_BUNDLE if len(requests) > MAX_BUNDLE else len(requests) // 2
    return bundled(requests[:cut]) + bundled(requests[cut:])


def decode_requests(frame: bytes, most_bytes: int = MAX_REQUEST_BYTES) -> Sequence[Request | Answer]:
    """One that cannot be read comes out as its answer, under its id if that much can be read."""
    if len(frame) <= most_bytes:
        try:
            found = _requests.decode(frame)
        except _UNREADABLE:
            pass
        else:
            return found if isinstance(found, list) else [found]
    try:
        unread = _unread_requests.decode(frame)
    except _UNREADABLE as error:
        return [_malformed("", error)]
    return [
        _malformed(each.id, f"it is longer than {most_bytes} bytes")
        if len(frame) > most_bytes
        else _read(each)
        for each in (unread if isinstance(unread, list) else [unread])
    ]


def decode_replies(frame: bytes) -> list[Reply]:
    found = _replies.decode(frame)
    return found if isinstance(found, list) else [found]


def _read(unread: _Unread) -> Request | Answer:
    try:
        return Request(unread.id, _body.decode(unread.body), unread.made, unread.deadline)
    except _UNREADABLE as error:
        return _malformed(unread.id, error)


def _malformed(request_id: str, cause: object) -> Answer:
    return Answer(request_id, refusal=Refusal.of(Reason.MALFORMED, detail=str(cause)[:200]))
