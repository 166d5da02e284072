"""The HTML page of each kind of spec, on a phone and on a desktop."""

from tests.browser import measured
from tests.conftest import ROOT

PHONE, DESKTOP = 360, 1200
SPECS = ROOT / "specs"
LASSOS = f"--positive {SPECS}/arbiter-lassos/good.txt"
COUNTEREXAMPLES = SPECS / "arbiter-lassos/counterexamples.txt"
READINGS = SPECS / "thermostat/readings.csv"
LONG_NAME = "a_rule_whose_name_is_far_too_long_for_the_screen_of_a_phone"

# For each page: the command that writes it, and an element that only its kind of page has.
PAGES = {
    "a learned rulebook": (f"learn {SPECS}/order-log/orders.csv", "article .events span"),
    "a broken rulebook": (
        f"check rules.ltl {SPECS}/order-log/new-orders.csv",
        "#broken .variant ins",
    ),
    "learned signals": (f"learn {READINGS} --signals Temperature", "article svg path"),
    "broken signals": (f"check 'G(Temperature > 26 -> F[0,2] AC)' {READINGS}", "article svg path"),
    "learned lassos": (f"learn {LASSOS} --negative {COUNTEREXAMPLES}", ".loop .first"),
    "broken lassos": (f"check 'G(req2 -> F grant2)' {COUNTEREXAMPLES}", ".timeline .decides"),
}
MEASUREMENTS = """
    for (const details of page.querySelectorAll("details")) details.open = true;
    const root = page.documentElement;
    const drawn = [...page.querySelectorAll(detail)].filter(
        (element) => element.getBoundingClientRect().width > 0);
    const facts = {overflow: root.scrollWidth - root.clientWidth, drawn: drawn.length};
    const summary = page.getElementById("summary");
    facts.overflow += summary.scrollWidth - summary.clientWidth;
    const search = page.getElementById("search");
    search.value = page.querySelector("article:last-child h3").firstChild.textContent;
    search.dispatchEvent(new Event("input"));
    facts.isFound = page.querySelector("article h3").firstChild.textContent === search.value;
    const box = page.querySelector("article .scroll");
    facts.shareOfNames = box.querySelector("th").offsetWidth / box.clientWidth;
    return facts;
"""


def test_each_page_fits_the_screen_draws_its_traces_and_finds_one(run, write):
    write("rules.ltl", f"{LONG_NAME}: !ship W pay\nG(order -> F(deliver | cancel | reject))")
    frames = []
    for name, (command, own_element) in PAGES.items():
        assert run(f"{command} --html '{name}.html'").code in (0, 1), name
        frames += [(f"{name}.html", width, own_element) for width in (PHONE, DESKTOP)]
    for frame, facts in zip(frames, measured(frames, MEASUREMENTS), strict=True):
        assert facts["overflow"] == 0, frame
        assert facts["drawn"] > 0, frame
        assert facts["isFound"], frame
        # The names of the rows stay in view, so they must leave room for the steps.
        assert facts["shareOfNames"] < 0.5, frame
