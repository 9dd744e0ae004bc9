"""The lessons: their numbers against the library, their questions, and the ways through them."""

import re
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.special import j0, jn_zeros

import w3core as w3
from samples import sample_of
from served import Server
from w3core.model import GALLERY
from w3lab.lessons import read_lessons

graphene = w3.models.graphene
BUILT_IN = read_lessons(None, GALLERY)


def n_of(*values, **names):
    return [gap.n for gap in w3.invariants(graphene(*values, **names)).gaps]


def numbers_in_the_text(tab):
    """The numbers of the text, the task, the question and its answer. Powers, indices and fractions are notation."""
    script = """() => {
        const copy = document.querySelector("#lesson-body").cloneNode(true);
        const notation = "annotation, #quiz-choices, :is(msub, msup, msubsup) > :not(:first-child)";
        copy.querySelectorAll(notation).forEach((n) => n.remove());
        copy.querySelectorAll("math").forEach((n) => n.append(" "));
        return copy.textContent;
    }"""
    expect(tab("#lesson .math:not(:has(math))")).to_have_count(0)
    text = re.sub(r"2[πω]|[πω]/2|1/[ωT]|lesson \d+", "", tab.page.evaluate(script)).replace("−", "-")
    return [float(number) for number in re.findall(r"[-+]?\d+(?:\.\d+)?", text)]


# Each of these looks at a lesson's answered page, and returns the numbers that its text should have, in order.
def no_light(tab):
    tab.shows(None, 0)
    flat = [y for y in tab.column("strip", 0, "bottom", "y") if abs(y) < 1e-3]
    tab('[data-name="strip.edge"]').select_option(label="armchair")
    expect(tab.page).to_have_url(re.compile("strip.edge"))
    tab.settled()
    assert len(flat) > 12 > len(tab.column("strip", 0, "bottom", "y"))
    return [0, 0, 0, n_of(0, 8, mass=0.5)[0]]


def fast_light(tab):
    tab.shows(1, 0)
    x = np.array(tab.column("strip", 0, "bottom", "x"))[np.abs(tab.column("strip", 0, "bottom", "y")) < 0.02]
    assert len(x) and np.abs(x - 1).max() < 0.3  # The crossing is in the middle of an axis from 0 to 2.
    before = w3.invariants(graphene(1, 8))
    return [before.gaps[0].n, before.bands[0].chern, 0, n_of(1, 8, phase=-1.5708)[0]]


def a_circle(tab):
    tab.shows(-1, 2)
    return [0, n_of(0.7, 6.5)[1], round(6 * j0(0.7), 1), 4.5, n_of(0.7, 4.5)[1]]


def the_papers_point(tab):
    tab.shows(-1, 2)
    (zero, pi), (lower, upper) = n_of(), (band.chern for band in w3.invariants(graphene()).bands)
    armchair = w3.strip(graphene(), points=2, along=(1, 1))
    assert [armchair.edge_count(0), armchair.edge_count(1.75)] == n_of(0.5) == n_of(0.9) == [zero, pi]
    return [lower, upper, upper, 0, pi, pi, -upper, zero]


def touchings(tab):
    expect(tab.card("closeup")).to_contain_text("with charge +1")
    expect(tab.card("closeup")).not_to_contain_text("no true touching")
    assert min(tab.column("closeup", 1, "bands", "y")[1]) < 0.1 * min(tab.column("closeup", 0, "bands", "y")[1])
    assert tab.column("winding", 2, "n", "text") == ["−1", "+1"]
    times = [tab.card("closeup").get_attribute("data-touching")]
    tab.card("cubes").locator("[role=button]").last.press("Enter")
    expect(tab.card("closeup")).not_to_have_attribute("data-touching", times[0])
    times.append(tab.card("closeup").get_attribute("data-touching"))
    history = w3.invariants(graphene(), N=13).history[:, 1]
    return [history[0], 1, 0.7, *np.array(times, float).round(2), 1, *np.unique(history)]


def rudner(tab):
    tab.shows(1, 1)
    expect(tab.card("packet")).to_have_attribute("data-removed", re.compile("[1-9]"))
    assert float(tab.card("packet").get_attribute("data-turns")) > 0
    ends = [w3.invariants(w3.models.rudner(J=J, delta=0.2)) for J in (2.1, 2.5, 3.2)]
    return [*{band.chern for end in ends for band in end.bands}, *{gap.n for end in ends for gap in end.gaps}]


def coarse_grids(tab):
    expect(tab('[data-grid="32"][data-agrees=false]')).to_contain_text("passes the paper's check")
    on_grids = {N: [gap.n for gap in w3.invariants(graphene(), N=N).gaps] for N in (5, 6)}
    assert on_grids[5] != on_grids[6] == n_of()
    wrong = [gap.n for gap in w3.invariants(graphene(1.05, 2.04), N=32).gaps]
    return [0, 5, 1.05, 2.04, 32, *wrong, *n_of(1.05, 2.04)]


def phase_diagram(tab):
    tab.shows(-1, None)
    assert n_of(0.5) == n_of(0.9) == n_of() and (n_of(0.7, 5.28), n_of(0.7, 5.3)) == (n_of(), n_of(0.7, 8))
    width = np.ptp(np.linalg.eigvalsh(graphene(A0=0).bloch(0, 0, 0)))
    return [0, *n_of(), n_of(0.7, 8)[1], width, n_of()[1], n_of(0.7, 8)[1], 1, 0]


def photoemission(tab):
    expect(tab.card("dressed").locator(".legend")).to_contain_text("without light")
    slow, fast = (w3.spectrum(graphene(1, omega), (1 / 3, 2 / 3)) for omega in (4, 5))
    replicas = [found.levels[found.weights > 0.01].max() for found in (slow, fast)]
    assert replicas == pytest.approx([4.25, 5.25], abs=0.25)
    assert np.ptp(slow.quasienergy) == pytest.approx(w3.invariants(graphene(1, 4)).gaps[0].width, abs=1e-3)
    assert np.ptp(fast.quasienergy) < np.ptp(slow.quasienergy)
    return [0, 0, 4, -4, 4, 5]


def high_frequency(tab):
    expect(tab.card("map").locator(".legend")).to_contain_text(re.compile(r"order 1 in 1/ω(?!, unfinished)"))
    dashed = np.concatenate(
        [list(x.values() if isinstance(x, dict) else x) for x in tab.column("map", 0, "effective", "x")]
    )
    assert dashed == pytest.approx(jn_zeros(0, 1)[0], abs=0.01)
    in_the_wedge = [w3.gap_at(w3.effective(graphene(2.6, 4), order), 0).n for order in (1, 2)]
    assert in_the_wedge == [-1, n_of(2.6, 4)[0]] == [-1, 2]
    return [round(jn_zeros(0, 1)[0], 1), 0, 0, 3.5, n_of()[1], 3.5 / 2]


def time_reversal(tab):
    expect(tab('[data-gap="4"][data-invariant=w3][data-status=certified]')).to_have_attribute("data-n", "0")
    for zeeman, opens in ((0, False), (0.1, True)):
        strip = w3.strip(w3.models.helical_rudner(zeeman=zeeman), 10, 201)
        levels = np.sort(strip.quasienergy[strip.position < 0.4] % (2 * np.pi))
        assert (np.diff(levels[np.abs(levels - np.pi) < 1.2]).max() > 0.1) == opens
    return [0, 0, w3.gap_at(w3.models.helical_rudner(), np.pi, invariant="z2").n, 0, 0]


def dirt(tab):
    expect(tab.card("conductance")).to_have_attribute("data-finished", "true")
    x, y = (np.array(tab.column("conductance", 0, "points", axis)) for axis in "xy")
    clean = w3.Sample(w3.models.rudner(J=1.5), (16, 8)).conductance(x * np.pi)
    assert y[clean > 1.5].mean() < 0.6 * clean[clean > 1.5].mean()
    return [1.5, w3.gap_at(w3.models.rudner(J=1.5), np.pi).n, 3, round(y[np.abs(x - 1).argmin()], 1)]


def no_gap(tab):
    expect(tab.card("conductance")).to_have_attribute("data-finished", "true")
    assert np.median(tab.column("conductance", 0, "points", "y")) == pytest.approx(1, abs=0.02)
    sample = w3.Sample(w3.models.rudner(), (16, 8), disorder=8)
    for quasienergy in (0, np.pi):  # Where the clean gaps were, there are now states of a few sites.
        assert sample.states(quasienergy, 10).participation.min() < 10
    clean = w3.invariants(w3.models.rudner())
    return [*{gap.n for gap in clean.gaps}, 0, *{band.chern for band in clean.bands}, 8]


def a_chain(tab):
    expect(tab('[data-gap="1"][data-invariant=chiral][data-status=certified]')).to_have_attribute("data-n", "0")
    below, above = (w3.invariants(w3.models.ssh(1.3, w, omega=4)).gaps for w in (1, 2))
    assert [gap.n for gap in below] == [0, -1] and [gap.n for gap in above] == [1, -1]
    return [1.3, 0, 1, -1, 1, 0, below[0].n]


def majorana(tab):
    def parities(omega):
        return [gap.n for gap in w3.invariants(w3.models.kitaev(3, omega=omega, flux=0.03)).gaps]

    expect(tab('[data-gap="2"][data-invariant=majorana][data-status=certified]')).to_have_attribute("data-n", "0")
    assert parities(8) == parities(9.9) == [0, 1] and parities(10.1) == parities(12) == [0, 0]
    width = np.ptp(np.linalg.eigvalsh(w3.models.kitaev(3, drive=0).bloch(0, 0)))
    return [0, 1, 0, 0, 2, 3, 0, 3, 12, width, 12]


# with the index of the right choice
LESSONS = [(no_light, 2), (fast_light, 2), (a_circle, 0), (the_papers_point, 1), (touchings, 1), (rudner, 2)]
LESSONS += [(coarse_grids, 2), (phase_diagram, 1), (photoemission, 1), (high_frequency, 2), (time_reversal, 1)]
LESSONS += [(dirt, 1), (no_gap, 2), (a_chain, 1), (majorana, 2)]


def is_open(tab, number):
    expect(tab("#lesson")).to_have_attribute("data-lesson", str(number))


@pytest.mark.parametrize(("first", "last"), sample_of([(2, 5), (1, len(LESSONS))]))
def test_every_question_and_every_number_in_the_lessons(visit, first, last):
    tab = visit(f"lesson={first}", size=(1280, 720))
    for number, (computed, right) in enumerate(LESSONS[first - 1 : last], start=first):
        is_open(tab, number)
        assert tab("#lesson-body").evaluate("body => body.scrollTop") == 0
        for choice in tab("#quiz-choices button").all():
            expect(choice).to_be_in_viewport(ratio=0.99)
        # The answer must not depend on where the slider and the clock are.
        tab("[data-lesson-slider]").press("Home" if number % 2 else "End")
        if number in (3, 5):  # These show the time.
            tab("#play").click()
        choices = tab("#quiz-choices button").all()
        for wrong in choices[:right] + choices[right + 1 :]:
            wrong.click()
            expect(wrong).to_have_class("wrong")
            expect(tab("#quiz-verdict")).to_contain_text(re.compile(r"Not quite\.\s+\S.{20}"))
        choices[right].click()
        expect(tab("#quiz-verdict")).to_contain_text("Right.")
        expect(tab.page).to_have_url(re.compile("lesson.question=answered"))
        expect(tab("#play")).to_have_attribute("aria-pressed", "false")
        lesson, shown = BUILT_IN[number - 1], dict(parse_qsl(urlsplit(tab.page.url).query))
        taught = {"t": 1, "sample.disorder": 0, **GALLERY[lesson.sets["model"]].values({}), **lesson.sets}
        for name in ("t", lesson.slider["name"]):
            assert float(shown.get(name, taught[name])) == {**taught, **lesson.quiz.then}[name], number
        tab.settled()
        assert numbers_in_the_text(tab) == pytest.approx(computed(tab), abs=1e-9), number
        tab.button("Next →").click()
    if last == len(LESSONS):
        expect(tab("#lesson-title")).to_have_text("What you have seen")
    tab("#lesson-count").click()
    expect(tab("#lesson-list li").filter(has_text="✓")).to_have_count(last - first + 1)


def test_a_number_that_is_asked_for_is_nowhere_on_the_page_until_then(visit):
    tab = visit("lesson=4")
    expect(tab.card("strip")).to_have_attribute("data-shows", "plots")
    assert set(tab.column("strip", 0, "n", "text")) == {"n = ?"}
    assert not re.search(r"[−+][12]\b", tab("#headline").inner_html() + tab("#cards").inner_text())
    tab.type("A0", 0.8)
    expect(tab.page).to_have_url(re.compile("A0=0.8"))
    tab.page.reload()
    expect(tab.card("strip")).to_have_attribute("data-shows", "plots")
    expect(tab("[data-gap]")).to_have_count(0)
    tab("#quiz-skip").click()
    tab.shows(-1, 2)
    expect(tab.page).to_have_url(re.compile("A0=0.7.*answered"))
    for come_back in (tab.page.reload, lambda: (tab("#lesson-back").click(), leave_lesson(tab, 3))):
        come_back()
        expect(tab("#quiz-verdict")).to_contain_text("Two right-movers")
        expect(tab("#quiz-choices button:visible")).to_have_text(["−1"])
        tab.shows(-1, 2)
    tab("#lesson-count").click()
    tab.button("Chern numbers are not enough").click()  # This begins the lesson anew.
    expect(tab("#quiz-choices button:visible")).to_have_count(4)
    expect(tab("[data-gap]")).to_have_count(0)


def leave_lesson(tab, number):
    expect(tab.page).to_have_url(re.compile(f"lesson={number}&"))
    tab.page.go_back()


def test_the_list_the_keys_and_the_ways_back(visit):
    tab = visit("model=rudner&J=1.5&view=strip")
    tab.settled()
    tab("#start").click()
    is_open(tab, 1)
    for key, number in (("PageDown", 2), ("ArrowRight", 3), ("PageUp", 2), ("ArrowLeft", 1)):
        tab.page.keyboard.press(key)
        is_open(tab, number)
    tab("#lesson-slider [type=range]").press("ArrowRight")  # In a field the key keeps its meaning.
    expect(tab.page).to_have_url(re.compile(r"lesson=1&.*mass=0\.0"))
    for key, number in (("PageDown", 2), ("ArrowRight", 3), ("PageUp", 2)):  # A clicker outlasts the mouse.
        tab("#lesson-slider [type=range]").click()
        tab.page.keyboard.press(key)
        is_open(tab, number)
    tab("#lesson-count").click()
    tab.button("What photoemission sees").click()
    is_open(tab, 9)
    tab.button("Leave").click()
    expect(tab.page).to_have_url(re.compile(r"\?model=rudner.*J=1\.5"))
    tab.page.reload()
    tab.settled()
    tab("#lessons").click()
    is_open(tab, 9)


def test_on_a_phone_the_lessons_slider_is_beside_its_plot(visit):
    tab = visit("lesson=3", size=(390, 844))
    tab.settled()
    slider = tab("#lesson-slider [type=range]")
    assert slider.evaluate("s => [s.dataset.name, +s.min, +s.max]") == ["omega", 5.5, 8]
    tab.card("strip").scroll_into_view_if_needed()
    expect(slider).to_be_in_viewport()
    expect(tab("[data-view=strip] .figure")).to_be_in_viewport(ratio=0.9)
    expect(tab("[inputmode]")).to_have_count(0)  # A phone's number pads lack a minus sign or a point.


@pytest.mark.long
def test_tables_and_long_formulas_fit_a_phone(visit):
    formula, row = "+".join(f"a_{{{n}}}" for n in range(40)), "| quasienergy " * 9
    text = f'+++\ntitle = "Wide"\n+++\n$${formula}$$\n\n${formula}$\n\n{row}|\n{"|---" * 9}|\n{row}|\n'
    with Server("--lessons", ".", files={"1.md": text}) as server:
        tab = visit(f"{server.url}?lesson=1&view=ribbon", size=(375, 667))
        expect(tab("#lesson math")).to_have_count(2)
        expect(tab("#lesson td").first).to_have_css("border-top-style", "solid")
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= 375
        tab("#lesson .block msub").last.scroll_into_view_if_needed()
        expect(tab("#lesson .block msub").last).to_be_in_viewport()
        tab.close()
