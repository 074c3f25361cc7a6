"""The tax number in the administrator's forms."""

from tests.support.floor import ADMIN
from workstation.admin.members import ParticipantDialog


def test_damage_stops_the_form_a_wrong_digit_warns_and_spaces_make_no_new_person(seat):
    window = seat.open(ADMIN)

    def form(name, person):
        ParticipantDialog(window, window.session).open()
        dialog = seat.dialog(ParticipantDialog)
        seat.fill(dialog, name=name, person=person)
        return dialog

    dialog = form("Кедр", "7,7E+11")
    seat.click(dialog.ok)
    assert "a spreadsheet has rounded this number" in dialog.message.text()
    seat.fill(dialog, person="ИНН 7701 000 003")
    assert "check digit" in dialog.message.text()
    seat.finish(dialog)
    seat.wait(lambda: "7701000003" in [firm.person for firm in window.mirror.participants.values()])

    dialog = form("Кедр и сыновья", "7701000003/770101001")
    seat.click(dialog.ok)
    seat.wait(lambda: "77C000040000" in dialog.message.text())
