"""The site of a course that has chosen its weeks."""

import shutil
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from nolcourse.book.build import build_site
from nolcourse.course.edition import edition
from tests.book.pages import ROOT, visit

TITLE = "Opt <i>2B</i> & *more* for $5"
# Parses the other pages in the browser without showing them, which would take a second each.
LINKS = """([text, address]) => {
  const page = new DOMParser().parseFromString(text, "text/html");
  const links = [...page.querySelectorAll("a[href], link[href], [src]")];
  return [
    links.map((e) => new URL(e.getAttribute("href") ?? e.getAttribute("src"), address).href),
    [...page.querySelectorAll("[id]")].map((e) => e.id),
  ];
}"""


@pytest.mark.long
def test_the_seven_week_site_is_whole_and_has_nothing_else(browser, site, tmp_path, capfd):
    edition(ROOT).write(tmp_path)
    plan = (ROOT / "plans/7-weeks.toml").read_text(encoding="utf-8")
    plan = plan.replace("Non-linear optimisation and learning", TITLE)
    (tmp_path / "course.toml").write_text(plan, encoding="utf-8")
    shutil.copytree(site.parent / ".jupyter_cache", tmp_path / "_build/.jupyter_cache")
    (stale := tmp_path / "_build/html/chapters/05-rates").mkdir(parents=True)

    built = build_site(tmp_path, tmp_path)
    assert "Page 3.3 refers to 5.1" in capfd.readouterr().err
    assert not stale.exists()
    with ZipFile(next(built.glob("*.whl"))) as wheel:
        held = {name.split("/")[3] for name in wheel.namelist() if "/exercises/" in name}
    assert held == {"hw01", "hw03", "hw04", "hw05", "hw06", "hw09", "hw10"}

    with visit(browser, (built / "chapters/index.html").as_uri()) as tab:
        expect(tab.locator("article h1")).to_contain_text(TITLE)
        expect(tab.locator(".bd-sidebar-primary .navbar-brand")).to_contain_text(TITLE)
        tab.get_by_role("link", name="Schedule", exact=True).first.click()
        expect(tab.locator("article")).to_contain_text("due on Monday 29 March at 23:59")
        expect(tab.get_by_role("link", name="deadlines.ics")).to_be_visible()
        pages = {
            path: tab.evaluate(LINKS, [path.read_text(encoding="utf-8"), path.as_uri()])
            for path in built.glob("chapters/**/*.html")
        }
    assert len(pages) > 25
    for page, (links, _) in pages.items():
        for link in map(urlsplit, links):
            if link.scheme == "file":
                target = Path(url2pathname(link.path))
                assert target.is_file(), (page, link)
                if link.fragment and "&" not in link.fragment:  # that would set an explorer
                    assert link.fragment in pages[target][1], (page, link)
