"""The tables of participants and users."""

from engine.checks.requisites import details_of
from engine.client import Mirror
from engine.protocol.directory import Participant, User, Venue
from engine.protocol.papers import Requisites
from workstation import wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import admission
from workstation.models.choices import firm_of
from workstation.models.columns import Column, day, text
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets.tables import MirrorPanel


def hindrance(mirror: Mirror, user: User) -> str:
    """Why the user cannot sign in, if they cannot."""
    if user.revoked:
        return tr("Access is revoked")
    if not user.is_empowered(mirror.venue.day):
        return tr("Power of attorney expired")
    if user.cut_off:
        return tr("Is cut off")
    return "" if user.has_password else tr("No password yet")


def _code_word(user: User) -> str:
    if user.wrong_code_words:
        return tr("Wrong tries: {count}", count=user.wrong_code_words)
    return tr("Is set") if user.has_code_word else ""


class ParticipantsPanel(MirrorPanel[Participant]):
    def __init__(self, context: Context) -> None:
        columns: list[Column[Participant]] = [
            text(later("Code"), lambda p: p.code, 13),
            text(later("Name"), lambda p: p.name, 28),
            text(later("Kind"), lambda p: wording.name(p.kind), 14),
            text(later("Tax number"), lambda p: p.person or details_of(context.mirror, p.code).inn, 11),
            text(later("Admission"), admission.sections, 14),
            text(later("Suspensions"), admission.suspensions, 24, lambda p: colours.error),
        ]
        super().__init__(context, Participant, columns, tr("No participants yet"))

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Requisites):
            self.reload()


class UsersPanel(MirrorPanel[User]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        columns: list[Column[User]] = [
            text(later("User code"), lambda u: u.code, 13),
            text(later("Full name"), lambda u: u.name, 27),
            text(later("Role"), lambda u: wording.name(u.role), 13),
            text(later("Participant"), lambda u: firm_of(mirror, u), 26),
            text(later("Access"), lambda u: hindrance(mirror, u), 16, lambda u: colours.error),
            text(later("Power of attorney"), lambda u: u.power_number, 8),
            day(later("Valid until"), lambda u: u.power_until),
            text(later("Named officer"), lambda u: tr("Yes") if u.officer else "", 4, hidden=True),
            text(later("Only for clients"), lambda u: ", ".join(u.clients), 14, hidden=True),
            text(later("Alias"), lambda u: u.alias, 10, hidden=True),
            text(
                later("Code word"), _code_word, 10, lambda u: colours.warning if u.wrong_code_words else None
            ),
            text(later("Second factor"), lambda u: tr("Yes") if u.has_second_factor else "", 8),
            text(later("FIX|credential"), lambda u: tr("Yes") if u.has_fix_credential else "", 5),
        ]
        super().__init__(context, User, columns, "")

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Venue):
            # A power of attorney runs out overnight, with no record of its own.
            self.reload()
