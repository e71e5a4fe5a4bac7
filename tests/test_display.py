"""What every result can do: show itself, become a DataFrame, be pickled and be plotted."""

import copy
import inspect
import pickle
from fractions import Fraction
from xml.etree import ElementTree

import pandas as pd
import pytest
from commands import refusal, run
from results import MAKERS, NAMES, QUICK, result

import algdoe as ad


def test_every_class_has_a_sample():
    classes = {name for name in ad.__all__ if inspect.isclass(getattr(ad, name))}
    assert {name for name in classes if not issubclass(getattr(ad, name), Exception)} - {"Factor"} == set(MAKERS)


@pytest.mark.parametrize("name", MAKERS)
def test_a_result_shows_briefly_converts_and_pickles(name):
    found = result(name)
    assert type(found).__name__ == name
    assert len(repr(found)) < 1500
    html, latex = found._repr_html_(), found._repr_latex_()
    assert (html is None) != (latex is None)
    assert len(html or latex) < 20_000
    if html:
        assert not ElementTree.fromstring(html).findall(".//b")
    else:
        assert latex.count("{") == latex.count("}")
    frame = found.to_pandas()
    assert isinstance(frame, pd.DataFrame)
    assert not frame.empty
    certificate = None if name == "CircuitBasis" else getattr(found, "certificate", None)
    for other in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert repr(other) == repr(found)
        assert certificate is None or other.certificate == certificate


def test_displays_have_the_right_content():
    cells = [cell.text for cell in ElementTree.fromstring(result("Design")._repr_html_()).iter("th")]
    assert cells == NAMES
    assert "6,561 rows" in result("Design")._repr_html_()
    assert r"-\tfrac{1}{3} & 0.5" in result("Matrix")._repr_latex_()
    assert "p_{00} p_{11} - p_{01} p_{10}" in result("ToricBasis")._repr_latex_()
    assert result("SurvivalReport").to_pandas()["probability"].iloc[-1] == Fraction(29, 35)
    assert list(result("ScreeningDesign").to_pandas()) == [*NAMES, "Block"]


def test_all_searches_name_their_options_alike():
    functions = [getattr(ad, name) for name in ad.__all__ if inspect.isfunction(getattr(ad, name))]
    options = [inspect.signature(function).parameters for function in functions]
    searches = [found for found in options if "starts" in found]
    assert len(searches) >= 12
    for found in searches:
        assert all(found[name].default is None for name in ("starts", "time_limit", "rng", "threads", "progress"))
    assert not {"seed", "n_jobs", "workers", "verbose", "timeout", "filename"} & {
        name for found in options for name in found
    }


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure(figsize=(3, 2), dpi=40).subplots()


def test_plots_show_the_figures_of_their_results(ax):
    assert [bar.get_height() for bar in ad.plot(result("CircuitCount"), ax=ax).patches] == [720, 2080, 41760, 309056]
    ax.clear()
    assert list(ad.plot(result("SurvivalReport"), ax=ax).lines[0].get_ydata()) == [1, 1, 1, 1, 29 / 35, 0]
    ax.clear()
    # A saturated design has variance 1 at each of its runs.
    assert ad.plot(result("Evaluation"), "variance", ax=ax).lines[0].get_ydata()[::30] == pytest.approx([1, 1, 1])
    ax.clear()
    assert len(ad.plot(result("MicroarrayDesign"), ax=ax).lines) == 2 * 5
    ax.clear()
    assert len(ad.plot(result("AliasStructure"), ax=ax).lines) == 6 + 3


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, None) for name in ("ScreeningDesign", "FlatsDesign", "ReplicatedDesign", "FmriDesign", "CurveBasis")),
        *((name, None) for name in ("RobustPlan", "FunctionalDesign", "CurveFit", "ToricBasis")),
        *(("OptimalDesign", kind) for kind in ("design-space", "variance", "correlations")),
    ],
)
def test_plots_render(ax, tmp_path, name, kind):
    assert ad.plot(result(name), kind, ax=ax) is ax
    assert ax.has_data()
    ax.figure.savefig(tmp_path / "plot.png")


def test_plots_of_lists_and_refusals(ax):
    assert len(ad.plot(ad.fmri_tradeoff(ad.FmriModel(1, 30), [0, 1], **QUICK), ax=ax).lines) == 1
    with pytest.raises(ad.InputError, match="survival"):
        ad.plot(result("RobustFraction"), ax=ax)
    with pytest.raises(ad.InputError, match="design-space"):
        ad.plot(result("Evaluation"), "pie", ax=ax)


@pytest.mark.parametrize(
    "command",
    [
        "circuits --levels 2^4",
        "robust --levels 2^3 --runs 5",
        "robustness --levels 2^3",
        "fraction --factors 5 --runs 8",
    ],
)
def test_plots_from_the_command_line(tmp_path, command):
    assert run(f"{command} --plot {tmp_path / 'p.svg'}") == (0, run(command)[1], "")
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
    assert "must end in" in refusal(f"{command} --plot {tmp_path / 'p.doc'}", 2)
