"""Critical values and stability charts."""
import math
import shutil

import pytest
from conftest import ROOT
from scipy.optimize import brentq

from test_stability import FLUX, problem

REACTION = problem("u_t = u_xx + b*u - u(t - tau)", more="let: {b: 1.9, tau: 0.5}\n")


def critical_delay(b):
    return math.acos(b - 1) / math.sqrt(1 - (b - 1) ** 2)


def thermostat():
    """The gain and the frequency at which sqrt(s) sinh(sqrt(s)) exp(s/2) is real, for s = iw."""
    def loop(w):
        z = (1j * w) ** 0.5
        return z * (math.e ** z - math.e ** -z) / 2 * math.e ** (0.5j * w)
    w = brentq(lambda w: loop(w).imag, 1, 4)
    return -loop(w).real, w


@pytest.mark.parametrize("text, span, kind, value, frequency", [
    (REACTION, "tau:0:2", "root", critical_delay(1.9), math.sqrt(0.19)),
    (REACTION, "b:0:pi", "root", 2, 0),
    (problem("u_t = u_xx + u*(1 - u(t - tau))", FLUX, more="initial: 1.1\nlet: {tau: 1}\n"),
     "tau:0.5:3", "root", math.pi / 2, 1),
    (problem("u_t = a*u_xx + u_xx(t - 1)", more="let: {a: 2}\n"), "a:3:0.5", "high modes", 1, None),
    (problem("u_t = u_xx + k*exp(u)", domain="[0, 1]", more="let: {k: 1}\n"), "k:1:4",
     "steady state lost", 3.513830719, None),
    (problem("u_t = u_xx + (1.001 - (p - 0.53)^2*9)*u", more="let: {p: 0}\n"), "p:0:1", "root",
     0.53 - math.sqrt(0.001 / 9), 0),
    ("stability-turing.yaml", "b:1:4", "root", 1.9 * (1 + 4 / 9), 0),
    ("stability-feedback.yaml", "gain:1:10", "root", *thermostat()),
], ids=["Hopf", "real", "Hutchinson", "downwards", "fold", "narrow window", "Turing", "feedback"])
def test_the_first_loss_of_stability_is_found(mora, text, span, kind, value, frequency):
    summary = mora("stability", text, f"-degree 6 -elements 16 -critical {span}").summary
    assert summary["critical_kind"] == kind
    assert summary["critical"] == pytest.approx(value, abs=1e-7)
    assert summary["critical_frequency"] == pytest.approx(frequency, abs=1e-7)


def test_the_error_of_a_coarse_critical_value_is_estimated(mora):
    summary = mora("stability", REACTION, "-degree 1 -elements 16 -critical tau:0.1:2").summary
    error = abs(summary["critical"] - critical_delay(1.9))
    assert error < summary["critical_error"] < 4 * error


@pytest.mark.parametrize("span, kind", [("tau:0.1:1", "none"), ("tau:1.5:2", "always unstable")])
def test_a_range_without_a_loss_is_said_to_have_none(mora, span, kind):
    result = mora("stability", REACTION, f"-elements 16 -critical {span}")
    assert (result.summary["critical"], result.summary["critical_kind"]) == (None, kind)
    assert "critical   none" in result.stdout


def test_a_loss_that_the_mesh_hides_is_not_called_none(mora):
    summary = mora("stability", REACTION, "tau=0 -degree 1 -elements 3 -critical b:0:2.05").summary
    assert summary["critical_kind"] == "undecided"


def test_a_chart_has_the_known_boundary_and_resumes(mora, tmp_path):
    out = tmp_path / "chart"
    mora("stability", REACTION, "b=0.5,1,1.5 tau=1,2 -elements 8", out=out, ranks=3)
    result = mora("stability", REACTION, "b=0.5,1,1.5 tau=1:3:3 -elements 8 -plot", out=out)
    rows = result.rows("table.csv")
    assert [row["verdict"] for row in rows] == [
        "stable" if tau < critical_delay(b) else "unstable"
        for b in (0.5, 1, 1.5) for tau in (1, 2, 3)]
    assert (result.summary["cases"]["reused"], result.summary["cases"]["computed"]) == (6, 3)
    assert "unstable" in (out / "chart.svg").read_text()


def test_a_list_with_critical_traces_the_boundary(mora):
    result = mora("stability", REACTION, "b=0.5,1.5 -degree 5 -elements 16 -critical tau:0:4 -plot")
    assert result.column("critical", "table.csv") \
        == pytest.approx([critical_delay(0.5), critical_delay(1.5)], abs=1e-7)
    assert "first lost" in (result.folder / "chart.svg").read_text()


def test_the_spectrum_is_drawn_with_the_limit_of_the_high_modes(mora):
    result = mora("stability", "stability-delay.yaml", "-plot")
    assert "limit of the high modes" in (result.folder / "spectrum.svg").read_text()


WAVES = ROOT / "tests" / "samples" / "chart-1-lsq"
LOWER = "-ts_type lsq -ts_lsq_weight_degree 2"


@pytest.mark.parametrize("scheme", [
    LOWER, f"{LOWER} -roots 1", "-ts_type lsq", "-ts_type cn", "-ts_type beuler", "-ts_type theta",
    "-ts_type rothe", "-ts_type radau", "-ts_type gauss"])
def test_a_case_of_a_chart_is_the_single_run(mora, scheme):
    text = WAVES / "problem.yaml" if "lsq" in scheme else problem(
        "u_t = u_xx + c*u", more="let: {c: 1}\noptions: {elements: 8, ts_dt: 0.1}\n")
    single = mora("stability", text, f"c=2 {scheme}" + ("" if "-roots" in scheme else " -roots 1"))
    chart = mora("stability", text, f"c=2,3 {scheme}")
    row = chart.rows("table.csv")[0]
    assert row["verdict"] == single.summary["verdict"]
    assert float(row["spectral_radius"]) == pytest.approx(single.summary["spectral_radius"], 1e-12)
    assert float(row["growth_rate"]) == pytest.approx(single.summary["growth_rate"], abs=1e-9)
    for result in single, chart:
        assert ("the scheme is unstable" in result.stdout) == (LOWER in scheme)


def test_a_chart_under_lsq_has_the_growth_of_the_fastest_wave_in_a_run(mora):
    """The mesh has 9 elements, so sin(8 pi x) is its shortest wave."""
    chart = mora("stability", WAVES / "problem.yaml", f"c=1,2 {LOWER} -plot", ranks=2)
    for c, radius in zip((1, 2), chart.column("spectral_radius", "table.csv")):
        run = mora("solve", WAVES / "problem.yaml", f"c={c} {LOWER} -ts_max_time 0.005")
        *_, before, last = run.column("square", "monitors.csv")
        assert radius == pytest.approx(math.sqrt(last / before), abs=1e-11) and radius > 1 + 1e-6
    cells = mora("stability", WAVES / "problem.yaml", f"c=1,2 mu=0.01,0.02 {LOWER} -plot")
    assert "scheme unstable" in (cells.folder / "chart.svg").read_text()


def test_a_stored_case_without_its_amplification_factor_is_not_believed(mora):
    """Release 0.1.0 wrote the sample; it must never be made anew."""
    out = shutil.copytree(WAVES, mora.folder / "out")
    lists = "ts_type=lsq,cn -ts_lsq_weight_degree 2"
    merged = mora("stability", out / "problem.yaml", f"{lists} -merge", out=out, status=1)
    assert [row["status"] for row in merged.rows("table.csv")] == ["missing", "ok"]
    for computed in 1, 0:
        result = mora("stability", out / "problem.yaml", lists, out=out)
        assert result.summary["cases"]["computed"] == computed
        assert "the scheme is unstable in 1 of" in result.stdout


def test_a_chart_under_lsq_keeps_its_roots_where_the_fourier_analysis_does_not_apply(mora):
    text = problem("u_t = u_xx + c*u(t - 1)", more="let: {c: 0}\n")
    chart = mora("stability", text, "c=0,0.1 -ts_type lsq -ts_dt 0.1")
    assert chart.column("growth_rate", "table.csv")[0] == pytest.approx(-1, abs=1e-6)
    assert "no spectral radius" in chart.stdout + chart.stderr
