"""Publishing again: only what changed, only our own files, and never half of one."""

import lzma
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from engine.protocol.control import Announce, AnnulTrade, SetPhase
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import PhaseAction
from engine.reports.site.output import OWN_FOLDER, SiteError, writing
from tests.formats.keep import HERE
from tests.support.disclosure import REASON, contents, publish, resumed, rows
from tests.support.floor import ADMIN, MAKLER, X, Y
from tests.support.live import LiveEngine, birzha, eventually


def stamps(site):
    return {name: (site / name).stat().st_mtime_ns for name in contents(site)}


def refresh(data, site):
    """The outcome, checked against a site made from nothing and against the files' own times."""
    before, times = contents(site), stamps(site)
    published = publish(data, site)
    publish(data, site.with_name("afresh"))
    assert contents(site) == contents(site.with_name("afresh"))
    differing = {name for name, content in contents(site).items() if before.get(name) != content}
    assert {name for name, time in stamps(site).items() if times.get(name) != time} == differing
    assert set(published.files.written) == differing
    return published


def days_among(names):
    return sorted({name.split("/")[2][:10] for name in names if "/days/" in name})


def test_with_no_news_nothing_is_read_or_written(copy):
    published = refresh(*copy)
    assert (published.days_read, published.files.written) == (0, [])


def test_a_new_day_and_a_new_listing_leave_earlier_days_alone(copy):
    office = resumed(copy[0])
    office.morning(3)
    office.do(ADMIN, SaveInstrument("COKE", "COALS", "Кокс", 0, 10, in_force=True))
    office.deal(5060, 1)
    office.store.close()
    published = refresh(*copy)
    # The day before gains its link to the new one.
    assert (published.days_read, days_among(published.files.written)) == (2, ["2026-12-23", "2026-12-24"])
    assert "ru/tariffs.html" not in published.files.written


def test_an_annulment_on_an_earlier_day_rewrites_what_it_changed(copy):
    data, site = copy
    office = resumed(data)
    # Tuesday's only trade.
    office.do(MAKLER, AnnulTrade(4, REASON))
    office.store.close()
    written = refresh(data, site).files.written
    assert [day["lots"] for day in rows(site, "instruments/COAL.history")] == [3, None, 8]
    # Wednesday's bulletin now compares with Monday.
    assert days_among(written) == ["2026-12-22", "2026-12-23"]
    assert [name for name in written if "/instruments/" in name and "COAL" not in name] == []


def test_a_new_year_moves_the_old_ones_days_to_a_page_of_their_own(copy):
    data, site = copy
    office = resumed(data)
    office.morning(21)
    office.store.close()
    publish(data, site)
    latest, earlier = ((site / "en" / name).read_text() for name in ("days.html", "days-2026.html"))
    assert ("2027-01-11" in latest, "2026-12-21" in latest, "days-2026.html" in latest) == (True, False, True)
    assert ("2027-01-11" in earlier, "2026-12-21" in earlier) == (False, True)


def test_a_store_that_has_gone_back_takes_its_lost_days_off_the_site(copy, exchange_template):
    published = refresh(exchange_template, copy[1])
    assert days_among(published.files.removed) == ["2026-12-22", "2026-12-23"]


def test_others_files_are_neither_overwritten_nor_deleted(copy, exchange_template):
    _, site = copy
    theirs = "robots.txt", "ru/days/notes.html", "ru/days/2026-12-22.html", "ru/index.html"
    for name in theirs:
        (site / name).write_text("theirs")
    (site / "en/index.html").unlink()
    (site / "en/index.html").symlink_to(site / "robots.txt")
    (site / "style.css").unlink()
    files = publish(exchange_template, site).files
    assert sorted(files.in_the_way) == ["en/index.html", "ru/index.html"]
    assert [(site / name).read_text() for name in theirs] == ["theirs"] * 4
    assert (site / "en/index.html").is_symlink()
    assert "style.css" in files.written


def test_a_manifest_cannot_reach_outside_the_folder_and_a_damaged_one_is_refused(tmp_path):
    with writing(tmp_path / "site") as output:
        output.put("a.txt", b"a")
        output.finish(b"{}")
    (tmp_path / "a.txt").write_bytes(b"a")
    manifest = tmp_path / "site" / OWN_FOLDER / "manifest.json"
    manifest.write_text(manifest.read_text().replace("a.txt", "../a.txt"))
    with writing(tmp_path / "site") as output:
        assert output.finish(b"{}").removed == []
    manifest.write_text("{")
    with pytest.raises(SiteError, match="damaged"), writing(tmp_path / "site"):
        pass


@pytest.mark.parametrize("renames", range(5))
def test_a_failure_at_any_step_leaves_whole_files_that_are_still_ours(tmp_path, monkeypatch, renames):
    def put(content):
        with writing(tmp_path) as output:
            for name in "abc":
                output.put(name, content)
            return output.finish(b"{}")

    def failing(path, target, left=iter(range(renames)), rename=Path.replace):  # noqa: B008
        if next(left, None) is None:
            raise OSError("No space left on device")
        return rename(path, target)

    put(b"first")
    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", failing)
        with pytest.raises(OSError, match="No space"):
            put(b"second")
    assert contents(tmp_path).keys() == set("abc")
    assert set(contents(tmp_path).values()) <= {b"first", b"second"}
    assert put(b"third").written == list("abc")


def test_the_command_publishes_a_store_of_the_first_release_and_leaves_it_as_it_was(tmp_path):
    data, site = tmp_path / "data", tmp_path / "site"
    data.mkdir()
    (data / "birzha.db").write_bytes(stored := lzma.decompress((HERE / "store-1.db.xz").read_bytes()))
    site.mkdir()
    (site / "index.html").write_text("theirs")
    done = birzha("publish", "--data", data, "--out", site)
    assert (done.returncode, done.stderr.split()[-1]) == (1, "index.html")
    assert sum(day["trades"] for day in rows(site, "days")) > 0
    assert (data / "birzha.db").read_bytes() == stored
    refused = birzha("publish", "--data", data, "--out", tmp_path)
    assert (refused.returncode, "must not be published" in refused.stderr) == (2, True)


@pytest.mark.rule("SPB 15.5", "SPVB 6(6)")
def test_the_engine_refreshes_it_at_a_close_and_trades_on_when_that_fails(data_folder, tmp_path):
    site = tmp_path / "site"
    with closing(LiveEngine(data_folder, site=str(site))) as engine:
        engine.client(Y).sell("COAL", 2, 5000)
        engine.client(X).buy("COAL", 2, 5000)
        makler = engine.client(MAKLER)
        makler.request(SetPhase(PhaseAction.CLOSE, "Закрытие", section="ENERGY"))
        bulletin = "days/2026-12-21.bulletin"
        eventually(lambda: (site / f"data/{bulletin}.json").exists() and rows(site, bulletin))
        # This waits for the publication to end, which would otherwise make the folder anew.
        with writing(site):
            assert (rows(site, bulletin)[0]["volume"], (site / "index.html").exists()) == (2, True)
            assert (site / "ru/index.html").stat().st_mode & 0o044 == 0o044
            shutil.move(site, tmp_path / "moved")
            site.write_text("in the way")
        makler.request(Announce("Объявление"))
        eventually(lambda: "The site was not refreshed" in (data_folder / "logs/engine.log").read_text())
        assert engine.client(Y).sell("FUT", 1, 50).state == "active"
