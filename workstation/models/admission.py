"""Where a participant is admitted and what is suspended, in words."""

from engine.client import Mirror
from engine.protocol.directory import Participant
from workstation import wording
from workstation.i18n import tr


def sections(firm: Participant) -> str:
    return tr("Every section") if firm.sections is None else ", ".join(firm.sections) or tr("Not admitted")


def suspensions(firm: Participant) -> str:
    if firm.suspended:
        return tr("Suspended")
    listed = "; ".join(map(wording.suspension, firm.suspensions))
    return listed and tr("Suspended: {scope}", scope=listed)


def mark(firm: Participant | None) -> str:
    """For the status bar."""
    if firm is None or not firm.suspensions:
        return tr("Not admitted") if firm and firm.sections == () else ""
    return tr("Suspended") if firm.suspended else tr("Partly suspended")


def in_full(mirror: Mirror) -> str:
    """Of the user's own participant."""
    firm = mirror.participants[mirror.user.participant]
    admitted = [f"{s.code} · {s.name}" for s in mirror.sections.values() if firm.is_admitted_to(s.code)]
    lists = (
        (tr("Admitted to sections:"), admitted),
        (tr("Suspensions in force:"), list(map(wording.suspension, firm.suspensions))),
        (tr("You act only for these clients:"), [mirror.clients[code].name for code in mirror.user.clients]),
    )
    shown = [
        "\n".join([title, *(f"  • {line}" for line in lines or [tr("none")])])
        for title, lines in (lists if mirror.user.clients else lists[:2])
    ]
    return "\n\n".join([f"{firm.name}, {wording.name(firm.kind).lower()}", *shown])
