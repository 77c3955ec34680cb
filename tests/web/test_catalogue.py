"""The pages' own words."""

import re
import tomllib
from collections import Counter

import pytest
from support import ROOT

from vetocore.wording.translator import best_language, languages

ENGLISH = languages()["en"]


def placeholders(text):
    return set(re.findall(r"\{(.*?)\}", text))


def keys_by_area(code):
    folder = ROOT / "vetocore/wording/catalogue" / code
    return {path.stem: set(tomllib.loads(path.read_text("utf-8"))) for path in folder.glob("*.toml")}


@pytest.mark.parametrize("code", [code for code in languages() if code != "en"])
def test_every_language_has_every_key_of_every_area_but_the_notes(code):
    original, translated = keys_by_area("en"), keys_by_area(code)
    del original["notes"]
    assert translated.keys() == original.keys()
    for area, keys in original.items():
        assert translated[area] == keys, area


@pytest.mark.parametrize("code", languages())
def test_no_key_stands_in_two_areas(code):
    areas_of_key = Counter(key for keys in keys_by_area(code).values() for key in keys)
    assert [key for key, areas in areas_of_key.items() if areas > 1] == []


@pytest.mark.parametrize("code", languages())
def test_every_catalogue_has_the_same_keys_and_placeholders(code):
    words = languages()[code]
    assert words.entries.keys() <= ENGLISH.entries.keys()
    for key, entry in words.entries.items():
        original = ENGLISH.entries[key]
        if isinstance(original, str):
            assert entry.strip() and placeholders(entry) == placeholders(original), key
            continue
        assert entry.keys() == {words.locale.plural_form(count) for count in range(1000)}, key
        for form, text in entry.items():
            # A form for a single number may spell it out.
            spelt_out = {"count"} if form in ("zero", "one", "two") else set()
            assert placeholders(text) | spelt_out == placeholders(original["other"]), key


def test_every_problem_and_every_word_in_a_template_has_an_entry():
    used = set()
    for path in (ROOT / "vetocore/deliberation/participants").glob("*.py"):
        used |= {f"problem_{key}" for key in re.findall(r'Problem\("(\w+)"', path.read_text("utf-8"))}
    for path in (ROOT / "vetocore/web/templates").rglob("*.html"):
        used |= set(re.findall(r"""\bt\(["'](\w+)["'][,)]""", path.read_text("utf-8")))
    for path in (ROOT / "vetocore/web/organiser").glob("*.py"):
        used |= {f"org_refused_{key}" for key in re.findall(r'Refusal\("(\w+)"', path.read_text("utf-8"))}
    actions = (ROOT / "vetocore/web/organiser/actions.py").read_text("utf-8")
    used |= {f"org_done_{key}" for key in re.findall(r'return "(\w+)"', actions)}
    assert len(used) > 60 and used <= ENGLISH.entries.keys()


def test_plural_forms():
    assert [ENGLISH("came_in", count=n)[:16] for n in (1, 1200)] == ["1 statement came", "1,200 statements"]
    arabic = languages()["ar"]
    assert "عبارتان" in arabic("came_in", count=2) and "103 عبارات" in arabic("came_in", count=103)


@pytest.mark.parametrize(
    ("header", "code"),
    [("de-AT,en;q=0.5", "de"), ("ja, en;q=0.2, AR-eg;q=0.8", "ar"), ("fr;q=0", "en"), ("*;q=x,,é", "en"), ("", "en")],
)
def test_the_browser_chooses_the_language(header, code):
    assert best_language(header).code == code


def test_the_switch_overrides_the_browser_and_lasts(site):
    (link,) = site.group(["a", "b"], ["One"]).links
    arabic = {"Accept-Language": "ar"}
    page = site.web.post(link, data={"round": 1, "place_1": "x"}, headers=arabic).text
    assert '<html lang="ar" dir="rtl">' in page
    assert all(languages()["ar"](key) in page for key in ("problem_ranking_empty", "model_written"))
    page = site.web.post(f"{link}?lang=de", data={"opinion": "Ja"}, headers=arabic, follow_redirects=True).text
    assert '<html lang="de" dir="ltr">' in page and "Gespeichert: Ihre Meinung." in page
