"""A hash follows the code that can decide a number, and nothing else."""

import shutil

import pytest
from studies import ROOT, study_of

from stnolib.pipeline.targets import Targets
from stnolib.support import fingerprint


def forget():
    for function in vars(fingerprint).values():
        if hasattr(function, "cache_clear"):
            function.cache_clear()


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the package, which the hashes read in place of the real one."""
    copy = tmp_path / "stnolib"
    shutil.copytree(ROOT / "stnolib", copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprint, "PACKAGE", copy)
    forget()
    yield copy
    forget()


def after(path, text, hashed):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)
    forget()
    return hashed()


def test_a_hash_follows_every_kind_of_import_and_no_comment(package):
    folder = package / "trial"
    folder.mkdir()
    ways = {
        "import stnolib.trial.far": True,
        "from . import far": True,
        "from ..trial.far import x": True,
        "def f():\n    if True: from .far import x": True,
        "import_module('stnolib.trial.far')": True,
        "importlib.import_module('.far', package=__package__)": True,
        "import_module(f'{__package__}.{name}')": True,
        "import_module(name)": True,
        "if TYPE_CHECKING:\n    from . import far": False,
        "# from . import far": False,
    }

    def hashed():
        return fingerprint.module_digest("stnolib.trial.near")

    for way, is_followed in ways.items():
        (folder / "near.py").write_text(way)
        (folder / "far.py").write_text("def f():\n    x = 0\n")
        first = after(folder / "far.py", "", hashed)
        (folder / "far.py").write_text('"""Far."""\ndef f( ):\n  "Says why."\n  x = (0)  # none\n')
        assert after(folder / "far.py", "", hashed) == first
        (folder / "far.py").write_text("def f():\n    x = 0.0\n")
        assert (after(folder / "far.py", "", hashed) != first) == is_followed, way


def test_an_edit_reruns_only_the_steps_that_it_bears_on(package):
    axes = {"current": "-0.5 mA", "separation": "20 nm"}
    study = study_of(phase_diagram=axes, basins=axes)

    def names():
        targets = Targets(study)
        figures = {each.section: targets.drawn(each) for each in targets.analyses}
        return {"parts": targets.grids["basins"][0].folder, "tables": targets.published} | figures

    def changed(file, text="\nEDITED = 1\n"):
        before = names()
        return {
            key for key, name in after(package / file, text, names).items() if name != before[key]
        }

    assert changed("model/device.py", "# A remark.\n") == set()
    assert changed("analyses/basins/figure.py") == {"basins"}
    assert changed("figures/style.py") == {"basins", "phase_diagram", "portrait"}
    assert changed("analyses/basins/tables.py") == {"tables", "basins", "phase_diagram", "portrait"}
    assert "parts" in changed("model/terms/new_term.py")
