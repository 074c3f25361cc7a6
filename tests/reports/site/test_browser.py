"""The site in a real Chromium, as a phone and as a desk show it."""

from contextlib import closing
from urllib.parse import urldefrag

from tests.support.browser import Browser
from tests.support.disclosure import HOSTILE
from tests.support.needs import require_browser

_LISTS = "index", "days", "instruments", "timetable", "halts", "announcements", "tariffs"
# Each kind of page. Russian has the longer words.
PAGES = {
    "ru": (*_LISTS, "days/2026-12-21", "instruments/COAL", "instruments/EVIL", "instruments/BOND"),
    "en": ("index", "announcements", "days/2026-12-23", "instruments/EVIL"),
}
LOOK = """({
    sideways: [document.documentElement, ...document.querySelectorAll('section')]
        .filter(each => each.scrollWidth > each.clientWidth).map(each => each.innerText.slice(0, 30)),
    ran: 'ran' in window || document.querySelectorAll('script, img, [onerror]').length > 0,
    styled: getComputedStyle(document.body).marginTop == '0px',
    links: [...document.links].map(link => link.href),
    venue: document.querySelector('.venue').innerText,
})"""


def test_each_kind_of_page_is_self_contained_fits_its_screen_and_shows_text_as_text(site, tmp_path):
    require_browser()
    links = set()
    with closing(Browser(tmp_path / "profile")) as browser:
        browser.start()
        browser.open(site / "index.html", leads_to=site / "ru/index.html")
        assert browser.value("location.href") == (site / "ru/index.html").as_uri()
        for page in (site / language / f"{name}.html" for language in PAGES for name in PAGES[language]):
            browser.open(page)
            for width in (375, 1366):
                browser.resize(width)
                seen = browser.value(LOOK)
                links.update(seen.pop("links"))
                assert seen == {"sideways": [], "ran": False, "styled": True, "venue": HOSTILE}, (page, width)
    asked = {
        e["params"]["request"]["url"] for e in browser.events if e["method"] == "Network.requestWillBeSent"
    }
    files = {path.as_uri() for path in site.rglob("*") if path.is_file()}
    assert (site / "style.css").as_uri() in asked
    assert asked - files <= {"data:,"}
    # Whatever the pages' own policy blocked would be logged.
    assert [event for event in browser.events if event["method"] == "Log.entryAdded"] == []
    assert len(links) > 80
    assert {urldefrag(link).url for link in links} - files == set()
