"""Which lines of a batch's letterhead are known not to speak of its orders."""

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.lookup import Finder
from engine.imports.text.letterhead import Test
from engine.protocol.refusals import Refused


def harmless(finder: Finder, participant: str) -> dict[str, Test]:
    """For `Table.sift_titles`. `participant` is that of an operator's form."""
    mirror = finder.mirror
    firm = mirror.participants.get(participant or mirror.user.participant)
    return finder.harmless_titles() | {
        # To whoever prints the form, the firm itself is the client.
        "client": lambda text: (
            firm and values.fold(text) == values.fold(firm.name) and finder.owners(text).keys() == {firm.code}
        ),
        # The session or the form states these itself.
        "participant": _fails(finder.participant),
        "signatory": _fails(lambda text: finder.user(text, participant)),
        "received": _fails(lambda text: values.parse_moment(text, mirror.venue.day)),
    }


def _fails(parse: Test) -> Test:
    def test(text: str) -> bool:
        try:
            parse(text)
        except (Unreadable, Refused):
            return True
        return False

    return test
