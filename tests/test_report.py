"""The report, as text and in a browser."""

import html
import json
import os
import select
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from html.parser import HTMLParser
from itertools import combinations, product
from urllib.parse import urljoin
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from studies import DEVICE, make_tables, span, study_of

from stnolib.analyses.catalog import FullStudy, analyses_of, analysis_named
from stnolib.analyses.phase_diagram.tables import OUTCOMES, PHASE_DIAGRAM
from stnolib.analyses.shared.analysis import Finding
from stnolib.analyses.shared.request import Request
from stnolib.analyses.shared.wording import NOTHING_APPLIES, verbatim
from stnolib.pipeline.drawing import draw_all
from stnolib.report import diagram, downloads, page, writing
from stnolib.report.markup import MOST_ROWS, typeset
from stnolib.report.summary import MOST_LINES, summary_text
from stnolib.report.tables import presented
from stnolib.report.writing import write_report
from stnolib.results.files import FORMAT_VERSION
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables, conformed, write_tables
from stnolib.study import study_warnings
from stnolib.study.facts import derived_facts

NAME = '<script>alert(1)<script> & "x" <!-- I_b &amp; μ'
LOCKING_ENDS = "I'_c"
LABELS = {
    "f_PL_GHz": "Locked frequency",
    "f1_AS_GHz": "AS, oscillator 1",
    "f2_AS_GHz": "AS, oscillator 2",
    "f_solo_GHz": "Solo frequency",
}
STATES = ["/".join(some) for n in range(1, 5) for some in combinations(OUTCOMES, n)]
STATES += ["outside", "unresolved"]
CHROMIUM_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe"
)


class Browser:
    """One tab, driven through Chromium's DevTools pipe."""

    def __init__(self, process):
        self.process, self.unread, self.events, self.session = process, b"", [], {}
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], 120)[0], "Chromium is silent"
            chunk = self.process.stdout.read(2**20)
            assert chunk, "Chromium has ended"
            self.unread += chunk
        text, _, self.unread = self.unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while "id" not in (answer := self.receive()):
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def value(self, script):
        answer = self.call(
            "Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def until(self, condition):
        wait = "await new Promise(done => setTimeout(done, 20))"
        loop = f"for (let n = 0; n < 1000 && !({condition}); n++) {wait}"
        assert self.value(f"(async () => {{ {loop}; return {condition} }})()"), self.faults()

    def open(self, path, width=800):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()

    def faults(self):
        logged = [each for each in self.seen("Log.entryAdded") if each["entry"]["level"] == "error"]
        printed = [
            each for each in self.seen("Runtime.consoleAPICalled") if each["type"] == "error"
        ]
        return self.seen("Runtime.exceptionThrown") + logged + printed

    def choose(self, model, connection):
        for value in (model, connection):
            self.value(f"document.querySelector('input[value={value}]').click()")
        self.until(f"diagram.dataset.shown === '{model}, {connection}'")

    def hover(self, current, separation):
        """The tip's lines, and the colour painted under the mouse."""
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=0, y=0)
        self.until("document.querySelector('.tip').hidden")
        x, y, colour = self.value(f"""(async () => {{
            const plot = document.querySelector('.plot');
            plot.scrollIntoView({{block: 'center'}});
            await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
            const at = [{current}, {separation}], [least, most] = plot.layout.xaxis.range;
            if (plot.layout.xaxis.title.text.startsWith('Separation')) at.reverse();
            if (at[0] < least || at[0] > most) await Plotly.relayout(plot, 'xaxis.autorange', true);
            const area = plot.querySelector('.nsewdrag').getBoundingClientRect();
            const share = (value, [low, high]) => (value - low) / (high - low);
            const x = area.left + area.width * share(at[0], plot.layout.xaxis.range);
            const y = area.bottom - area.height * share(at[1], plot.layout.yaxis.range);
            const painted = plot.querySelector('.hm image'), box = painted.getBoundingClientRect();
            const image = Object.assign(new Image(), {{src: painted.href.baseVal}});
            await image.decode();
            const pen = new OffscreenCanvas(1, 1).getContext('2d');
            pen.drawImage(image, -Math.floor(image.width * share(x, [box.left, box.right])),
                -Math.floor(image.height * share(y, [box.top, box.bottom])));
            return [x, y, `rgb(${{pen.getImageData(0, 0, 1, 1).data.slice(0, 3).join(', ')}})`];
        }})()""")
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        self.until("!document.querySelector('.tip').hidden")
        texts = self.value("[...document.querySelector('.tip').children].map(e => e.innerText)")
        return dict(zip(texts[::2], texts[1::2], strict=True)), colour

    def legend(self):
        entry = "e => [e.innerText, e.firstChild.style.backgroundColor]"
        return dict(self.value(f"[...document.querySelectorAll('.legend li')].map({entry})"))


@contextmanager
def chromium(profile):
    program = shutil.which("chromium")
    assert program, "chromium is missing"
    flags = [*CHROMIUM_FLAGS.split(), f"--user-data-dir={profile}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    # Chromium listens on descriptor 3, and answers on 4.
    line = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    with subprocess.Popen(
        line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium") and "CI" not in os.environ:
        pytest.skip("chromium is missing")
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(folder.report.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.tags and data.strip():
            self.texts.setdefault(self.tags[-1][0], []).append(data)

    def all(self, tag):
        return [attributes for name, attributes in self.tags if name == tag]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A study, and a folder that holds just what an archive does."""
    study = study_of(
        name=NAME,
        models=["analytic"],
        connections=["parallel", "serial"],
        thresholds={"separation": "20 nm"},
        phase_diagram={"current": span(-1.5, 0.5, 0.25, "mA"), "separation": ["10 nm", "20 nm"]},
    )
    where = tmp_path_factory.mktemp("report")
    make_tables(study, where)
    folder = Folder(where / "unpacked")
    shutil.copytree(where / "results" / NAME / "tables", folder.tables)
    for analysis in analyses_of(study):
        draw_all(folder, analysis)
    write_report(folder, study)
    return study, folder


def copied(folder, where):
    return Folder(shutil.copytree(folder.root, where / "copy"))


def made_up_report(finished, where, currents, separations):
    """A report of random cells, in which no two neighbours have the same numbers."""
    study = study_of(
        models=["macrospin", "analytic"],
        phase_diagram={
            "current": [f"{value} mA" for value in currents],
            "separation": [f"{value} nm" for value in separations],
        },
    )
    points = product(sorted(study.models), study.connections, currents, separations)
    cells = pd.DataFrame(points, columns=[key.name for key in PHASE_DIAGRAM.keys])
    random = np.random.default_rng(0)
    cells["state"] = random.permutation(np.resize(STATES, len(cells)))
    cells["unresolved_runs"] = random.integers(0, 1000, len(cells))
    cells["non_finite_runs"] = 0
    for name in LABELS:
        turns = cells["state"].str.contains(name.split("_")[1])
        cells[name] = np.where(turns, 10 ** random.uniform(-3, 2, len(cells)), np.nan)
    folder = copied(finished[1], where)
    piece = PHASE_DIAGRAM, conformed(cells, PHASE_DIAGRAM, {})
    write_tables(folder.tables, [PHASE_DIAGRAM], [piece], study.science())
    write_report(folder, study)
    return folder, cells


def assert_hover_shows(browser, cells):
    assert len(cells)
    legend = browser.legend()
    for cell in cells.to_dict("records"):
        browser.choose(cell["model"], cell["connection"])
        tip, colour = browser.hover(cell["current_mA"], cell["separation_nm"])
        assert colour == legend[cell["state"]]
        for name, label in LABELS.items():
            shown = float(tip.pop(label, "nan").removesuffix(" GHz"))
            assert shown == pytest.approx(cell[name], rel=5.1e-5, nan_ok=True)
        assert tip == {
            "Current": f"{cell['current_mA']:g} mA",
            "Separation": f"{cell['separation_nm']:g} nm",
            "State": cell["state"],
            "Unresolved runs": str(cell["unresolved_runs"]),
        }
    assert not browser.faults()


def test_the_study_on_the_page_is_the_study(finished):
    study, folder = finished
    found = Page(folder)
    assert FullStudy.from_resolved(YAML(typ="safe").load(found.texts["pre"][0])) == study
    assert {"name": "stnolib-format-version", "content": str(FORMAT_VERSION)} in found.all("meta")


def test_every_link_but_a_download_stays_on_the_page(finished):
    tags = [each for _, each in Page(finished[1]).tags if "download" not in each]
    places = {f"#{each['id']}" for each in tags if "id" in each}
    links = [each[key] for each in tags for key in ("href", "src") if key in each]
    assert {link for link in links if not link.startswith("data:")} <= places


@pytest.mark.parametrize("most", [0, downloads.MOST_HELD_BYTES])
def test_each_file_of_each_table_is_a_download(finished, tmp_path, monkeypatch, most):
    monkeypatch.setattr(downloads, "MOST_HELD_BYTES", most)
    folder = copied(finished[1], tmp_path)
    write_report(folder, finished[0])
    links = {each["download"]: each["href"] for each in Page(folder).all("a") if "download" in each}
    assert set(links) == {path.name for path in folder.tables.iterdir()}
    assert next(iter(links)) == "thresholds.csv"
    assert links["thresholds.csv"].startswith("data:") == bool(most)
    for name, link in links.items():
        with urlopen(urljoin(folder.report.absolute().as_uri(), link)) as file:
            assert file.read() == (folder.tables / name).read_bytes()


def test_the_page_and_the_summary_open_with_the_answer(finished):
    folder = finished[1]
    rows = Tables(folder.tables)["thresholds"].query("connection == 'parallel' and polarity < 0")
    size = -rows.set_index("threshold")["current_mA"]
    answer = f"the pair can lock from −{size['I_b']:.4f} to −{size[LOCKING_ENDS]:.2f} mA"
    found, summary = Page(folder), folder.summary.read_text(encoding="utf-8")
    assert "likely precesses unevenly" in found.texts["p"][1]
    assert answer in found.texts["p"][2]
    assert answer in " ".join(summary.split("\n\n")[1].split())[:120]
    assert len(summary.splitlines()) <= MOST_LINES
    tags = [tag for tag, _ in found.tags]
    assert tags.index("img") < min(map(tags.index, ("table", "dl", "h2")))
    assert found.all("img")[0]["alt"] == "Figure: phase diagram"
    assert "published_comparison" not in Tables(folder.tables)


def test_a_long_summary_loses_its_last_tables_and_no_sentence():
    def table(name):
        return Finding(f"The {name}.", pd.DataFrame({name: range(MOST_LINES // 2 + 2)}))

    answer, detail = Finding("It locks.", is_headline=True), Finding("A detail.", in_summary=False)
    text = summary_text({"A": [table("first"), detail], "B": [table("second"), answer]})
    assert [word in text for word in ("first", "second", "B: It locks.", "detail")] == [1, 0, 1, 0]


def test_shared_settings_go_to_the_caption_and_headings_are_words():
    rows = {"connection": "serial", "separation_nm": 20.0, "current_mA": [-1.0, 2.0], "f1_GHz": 5.0}
    shown = presented(Finding("Means.", pd.DataFrame(rows)), study_of())
    assert shown.text == "Means. All rows are for the series connection and separation = 20 nm."
    expected = {"Current (mA)": ["−1", "2"], "Frequency 1 (GHz)": ["5", "5"]}
    assert shown.rows.to_dict("list") == expected


def test_a_wide_table_keeps_every_result_on_the_summarys_screen():
    results = {f"f{n}_GHz": f"{n}0.9867 ± 0.0026" for n in range(1, 9)}
    rows = pd.DataFrame({"temperature_K": [30, 300], "current_mA": [1, 2], **results})
    text = summary_text({"A": [presented(Finding("Means.", rows), study_of())]})
    assert max(map(len, text.splitlines())) <= 100
    for value in results.values():
        assert [line.split()[:2] for line in text.splitlines() if value in line] == [
            ["30", "1"],
            ["300", "2"],
        ]


def test_no_table_scrolls_sideways_on_a_phone(finished, browser):
    browser.open(finished[1].report, 360)
    browser.value("document.querySelectorAll('details').forEach(e => e.open = true)")
    hidden = "[...document.querySelectorAll('.rows')].map(e => e.scrollWidth - e.clientWidth)"
    assert browser.value(hidden) == [0, 0]
    browser.value("document.querySelectorAll('details').forEach(e => e.open = false)")


def test_a_model_that_does_not_apply_is_named_once_and_not_drawn(tmp_path):
    point = {"current": ["0.1 mA", "0.11 mA", "0.12 mA"], "separation": "20 nm"}
    device = DEVICE | {"field": "10 mT", "field_polar": "90 deg"}
    for models, figures in ((["pendulum", "macrospin"], 2), (["pendulum"], 1)):
        study = study_of(device=device, models=models, phase_diagram=point)
        make_tables(study, tmp_path)
        folder = Folder(tmp_path / "results" / "small")
        for analysis in analyses_of(study):
            draw_all(folder, analysis)
        write_report(folder, study)
        found = Page(folder)
        said = " ".join(found.texts["p"])
        assert said.count("only for equal discs with a perpendicular polarizer") == 1
        assert len(found.all("img")) == figures
        assert ("Not computed" in said) == (NOTHING_APPLIES.split("`")[0] in said) == (figures == 1)


@pytest.mark.parametrize("name", ["a`b`c.csv", "`a", "a``b`", "I_b.csv", "<b>m_1x</b> .csv"])
def test_a_users_text_is_shown_as_typed(name):
    shown = typeset(f"{verbatim(name)} has `keys`")
    assert shown == f"<code>{html.escape(name)}</code> has <code>keys</code>"


def test_symbols_are_typeset_and_all_else_is_escaped():
    assert (
        typeset("m_1x H_N T_K_max") == "<var>m<sub>1x</sub></var> <var>H<sub>N</sub></var> T_K_max"
    )
    assert typeset("I''_b") == "<var>I<span>″</span><sub>b</sub></var>"
    assert typeset("0 < I_c") == "0 &lt; <var>I<sub>c</sub></var>"
    assert typeset("t_ns, f_solo_GHz, <b>") == "t_ns, f_solo_GHz, &lt;b&gt;"


def test_a_long_table_is_cut_and_no_diagram_means_no_script(finished, tmp_path, monkeypatch):
    rows = pd.DataFrame({"n": 10**7 + np.arange(1234), "x": np.nan, "text": "<b>"})
    findings = [Finding("Long.", rows), Finding("Empty.", rows[:0])]
    analysis = replace(analysis_named("thresholds"), findings=lambda *_: findings)
    for module in (page, writing):
        monkeypatch.setattr(module, "analyses_of", lambda study: [Request(analysis, study)])
    folder = copied(finished[1], tmp_path)
    write_report(folder, study_of(models=["analytic"], thresholds={"separation": "20 nm"}))
    found = Page(folder)
    assert found.texts["td"] == [text for n in range(MOST_ROWS) for text in (str(10**7 + n), "<b>")]
    assert any(f"first {MOST_ROWS} of 1,234 rows" in text for text in found.texts["p"])
    assert len(found.all("table")) == 1
    assert not found.all("script")


def test_the_report_step_imports_no_matplotlib():
    code = "import sys, stnolib.report.writing; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.fixture
def phone(finished, browser):
    """The finished report on a narrow screen. Loading plotly is slow, so an open page is kept."""
    if browser.value("location.href") != finished[1].report.as_uri():
        browser.open(finished[1].report, width=360)
    return browser


def test_the_page_is_whole_offline_and_fits_a_phone(finished, phone):
    (study, folder), browser = finished, phone
    browser.choose("analytic", "parallel")
    assert browser.value("document.querySelector('h1').innerText") == NAME
    assert browser.value("document.title").startswith(NAME)
    assert browser.value("document.documentElement.scrollWidth") <= 360

    browser.value("scrollTo(0, 1500)")
    assert browser.value("document.querySelector('nav').getBoundingClientRect().top") == 0
    assert "Coupling" not in browser.value("document.body.innerText")
    browser.value("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert browser.value("document.documentElement.scrollWidth") <= 360
    text = browser.value("document.body.innerText")
    analyses = analyses_of(study)
    assert study_warnings(study)
    expected = [*study_warnings(study), derived_facts(study)["Coupling"], np.__version__, "I′b"]
    expected += [f"{table.name}.parquet" for each in analyses for table in each.tables]
    expected += [f"{picture.name}.pdf" for each in analyses for picture in each.pictures()]
    assert [each for each in expected if each.replace("`", "") not in text] == []
    assert "thinned" not in text

    decoded = browser.value("Promise.all([...document.images].map(image => image.decode()))")
    assert len(decoded) == len(list(folder.figures.glob("*.png")))
    requests = {each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")}
    assert {url for url in requests if not url.startswith("data:")} == {folder.report.as_uri()}
    assert not browser.faults()


def test_hovering_shows_the_computed_cell(finished, phone):
    cells = Tables(finished[1].tables)["phase_diagram"]
    assert {"S", "PL", "AS", "outside"} <= set(cells["state"])
    phone.choose("analytic", "serial")  # Its window ends at −0.68 mA.
    assert -1.3 < phone.value("document.querySelector('.plot').layout.xaxis.range[0]") < -0.68
    assert_hover_shows(phone, cells.drop_duplicates("state"))


@pytest.mark.parametrize(
    ("currents", "separations"),
    [([0], [1, 10, 12, 40]), ([-1, 0.1, 0.15], [20])],
)
def test_lone_values_and_uneven_axes(finished, browser, tmp_path, currents, separations):
    folder, cells = made_up_report(finished, tmp_path, currents, separations)
    browser.open(folder.report)
    assert_hover_shows(browser, cells.sample(3, random_state=0).sort_index())


def test_a_thinned_diagram_says_so_and_shows_true_cells(finished, browser, tmp_path, monkeypatch):
    monkeypatch.setattr(diagram, "MOST_CELLS", 2 * 5 * 3)
    folder, cells = made_up_report(finished, tmp_path, range(-8, 9), [10, 12, 30])
    browser.open(folder.report)
    assert "thinned to 5 of 17 columns and 3 of 3 rows" in browser.value("diagram.innerText")
    assert len({diagram._COLOURS[state] for state in STATES}) == len(STATES)
    assert len(set(browser.legend().values())) == len(browser.legend()) > 10
    assert_hover_shows(browser, cells.query("current_mA in (-4, 8) and separation_nm == 30"))
