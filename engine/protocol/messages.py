"""The envelopes on the wire, and their MessagePack codecs."""

from typing import Annotated

from msgspec import Meta, Raw, msgpack

from engine.protocol import (
    accounts,
    archive,
    billing,
    clearing,
    commands,
    control,
    day,
    desk,
    directory,
    instrument,
    oversight,
    queries,
    setup,
    tenders,
    trading,
)
from engine.protocol.base import MAX_SCAN_BYTES, Tagged, Value
from engine.protocol.refusals import Refusal

MAX_REQUEST_BYTES = 128 * 1024
MAX_FRAME_BYTES = MAX_SCAN_BYTES + MAX_REQUEST_BYTES
# The routing id is the session's secret, so it must be too long to guess.
ROUTING_ID_BYTES = 16
HEARTBEAT_SECONDS = 1.0

AnyCommand = (
    commands.PlaceOrder
    | commands.AmendOrder
    | commands.CancelOrder
    | commands.CancelAll
    | commands.DeclineOffer
    | commands.CheckCaller
    | commands.EndCall
    | commands.SaveDraft
    | commands.ReleaseDrafts
    | commands.ApproveDraft
    | commands.DiscardDraft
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
    | setup.SaveVenue
    | setup.SaveSection
    | setup.SaveBoard
    | setup.SaveInstrument
    | setup.SaveIndex
    | setup.SetListing
    | setup.SaveParticipant
    | setup.SaveClient
    | setup.AddAccount
    | setup.RestrictAccount
    | setup.MoveFunds
    | setup.SaveUser
    | setup.ResetPassword
    | setup.SetCodeWord
    | setup.ChangePassword
)
AnyQuery = (
    queries.SignIn
    | queries.SignOut
    | queries.Ping
    | queries.Follow
    | queries.DayHistory
    | queries.ListCandles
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
    | trading.Trade
    | trading.Balance
    | trading.Market
    | trading.Fill
    | trading.Print
    | trading.Offer
    | trading.Quote
    | trading.Depth
    | trading.Candles
    | trading.Places
    | day.Timetable
    | day.CalendarDay
    | day.PlannedHalt
    | day.Auction
    | day.Price
    | day.Index
    | day.Breaker
    | day.Tally
    | tenders.Tender
    | tenders.Bid
    | tenders.TenderDepth
    | accounts.Posting
    | accounts.Delivery
    | accounts.Contract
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
    | archive.Sheet
    | archive.Job
    | archive.Instant
    | desk.Call
    | desk.Draft
    | desk.Claim
    | desk.Transfer
    | desk.Notice
    | desk.Action
    | desk.Verdict
    | desk.Presence
    | desk.Scan
)
Body = AnyCommand | AnyQuery


class Request(Value, frozen=True):
    """The body is decoded apart, so that a bad one can still be answered by id."""

    id: Annotated[str, Meta(min_length=1, max_length=64)]
    body: Raw


class Answer(Tagged, frozen=True):
    id: str
    records: tuple[AnyRecord, ...] = ()
    refusal: Refusal | None = None


class Welcome(Tagged, frozen=True):
    """The answer to a good sign-in: everything live that the user may see. It is update number 0.

    `pace` is how many times faster than a real one the exchange's clock runs.
    """

    version: int
    user: str
    time: int
    records: tuple[AnyRecord, ...]
    pace: float = 1


class Update(Tagged, frozen=True):
    """Numbered from 1 in each session. One with no records is a heartbeat."""

    sequence: int
    time: int
    records: tuple[AnyRecord, ...] = ()


class SignedOut(Tagged, frozen=True):
    """There is no such session, and the request was not run. Without a refusal, sign in again."""

    refusal: Refusal | None = None


Reply = Answer | Welcome | Update | SignedOut

encode = msgpack.encode
request_decoder = msgpack.Decoder(Request)
body_decoder: "msgpack.Decoder[Body]" = msgpack.Decoder(Body)
reply_decoder: "msgpack.Decoder[Reply]" = msgpack.Decoder(Reply)


def encode_request(request_id: str, body: Body) -> bytes:
    return encode(Request(request_id, Raw(encode(body))))
