"""Pictures as figures for a paper: their sizes, symbols, scales and curves."""
import re
import struct

import numpy as np
import pytest

from test_plots import STEADY, blocks, maps, words
from test_stability_charts import REACTION, critical_delay

MODE = """
    equation: u_t = laplace(u)/(2*pi^2)
    domain: {x: [0, 2], y: [0, 1]}
    boundary: {all: u = 0}
    initial: sin(pi*x)*sin(pi*y)
    time: 2
    options: {elements: 8x4, degree: 5, steps: 8, vtk: 0}
    """
HEAT = """
    equation: u_t = u_xx
    domain: [0, pi]
    boundary: {all: u = 0}
    initial: sin(x)
    time: 1
    options: {elements: 8, degree: 5, steps: 10}
    """
MILLIMETRE = 72 / 25.4


def script(result, name):
    return (result.folder / f"{name}.gp").read_text(encoding="utf-8")


def ranges(result, name, axis):
    found = re.findall(rf"set {axis}range \[(\S+):(\S+)\]\n", script(result, name))
    return [(float(low), float(high)) for low, high in found]


def panels(result, name):
    """The left, right, bottom and top edge of each, in points."""
    margins = r"set margins" + r" at screen .\(([-\d.]+)\),?" * 4
    return np.array(re.findall(margins, script(result, name)), float)


def width(result, name):
    """In points, of the PDF, the SVG at 96 pixels to the inch, and the PNG at 300."""
    pdf, svg, png = ((result.folder / f"{name}.{kind}").read_bytes()
                     for kind in ("pdf", "svg", "png"))
    assert pdf.startswith(b"%PDF") and b"CreationDate" not in pdf
    widths = [float(re.search(rb'width="([\d.]+)"', svg)[1]) * 72 / 96,
              struct.unpack(">I", png[16:20])[0] * 72 / 300]
    if box := re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf):  # newer cairos compress it
        widths.append(float(box[1]))
    assert max(widths) - min(widths) < 1.1
    return widths[0]


def frames(result):
    """How many images the GIF has: each follows a graphic control extension."""
    gif = (result.folder / "animation.gif").read_bytes()
    assert gif.startswith(b"GIF89a")
    return len(re.findall(rb"\x21\xf9\x04.{4}\x00\x2c", gif, re.DOTALL))


def test_one_panel_fills_a_column_and_a_box_has_a_grid_with_one_scale(mora):
    result = mora("solve", STEADY, "-plot")
    assert width(result, "profiles") == pytest.approx(84 * MILLIMETRE, abs=1)
    result = mora("solve", MODE, "-plot -plot_frames 3")
    assert width(result, "profiles") == pytest.approx(174 * MILLIMETRE, abs=1)
    assert width(result, "map") < 174 * MILLIMETRE
    assert [values.max() for values in maps(result)] == pytest.approx(
        np.exp(-np.linspace(0, 2, 5)), abs=1e-3)
    assert ranges(result, "map", "cb") == [pytest.approx((-1, 1), abs=1e-3)]
    left, right, bottom, top = panels(result, "map")[:5].T
    assert (top - bottom) / (right - left) == pytest.approx(0.5, abs=0.01)
    assert len(set(left)) > 1 and len(set(bottom)) > 1
    assert (result.folder / "map.svg").read_text(encoding="utf-8").count("<image") == 5 + 1
    assert frames(result) == 3
    assert [block[1:, 1:].max() for block in blocks(result, "animation")] == pytest.approx(
        np.exp([0, -1, -2]), abs=1e-3)
    assert set(ranges(result, "animation", "cb")) == set(ranges(result, "map", "cb"))


def test_the_animation_of_an_interval_keeps_its_scale(mora):
    result = mora("solve", HEAT, "-plot -plot_frames 5")
    assert frames(result) == 5 and len(set(ranges(result, "animation", "y"))) == 1
    for t, block in zip(np.linspace(0, 1, 5), blocks(result, "animation"), strict=True):
        np.testing.assert_allclose(block[:, 1], np.exp(-t) * np.sin(block[:, 0]), atol=1e-4)
    assert {"π/2", "π"} <= set(words(result, "profiles"))
    assert "two frames" in mora("solve", HEAT, "-plot -plot_frames 1", status=2).stderr


def test_a_checkpoint_without_frames_resumes_without_an_animation(mora):
    first = mora("solve", HEAT, "-plot -plot_frames 0 -checkpoint_steps 2 -ts_max_steps 5",
                 status=1)
    result = mora("solve", HEAT, "-plot", out=first.folder)
    assert result.summary["resumed_at"] > 0 and not list(result.folder.glob("animation.*"))
    [history] = blocks(result, "map")
    np.testing.assert_allclose(history[1:, 1:], np.exp(-history[1:, :1]) * np.sin(history[0, 1:]),
                               atol=1e-4)


@pytest.mark.parametrize("level, height, label, power", [
    (300, 1e-4, "u − 300", "×10−4"), (0, 3e-60, "u", "×10−60")])
def test_small_differences_keep_their_digits_and_short_tics(mora, level, height, label, power):
    result = mora("solve", f"""
        equation: laplace(u) = 0
        domain: {{x: [0, 1], y: [0, 1]}}
        boundary: {{all: u = {level} + {height}*x}}
        """, "-elements 1 -degree 1 -plot -vtk 0")
    assert {label, power} <= set(words(result, "map"))
    np.testing.assert_allclose(maps(result)[0][0], np.linspace(0, 1, 161), atol=1e-6)


def test_names_are_the_same_symbols_in_the_table_and_the_picture(mora):
    result = mora("sweep", """
        equation: u_xx = 12*(eps + tau1 + T_max + rate)*x^2
        domain: [0, 1]
        boundary: {all: u_x + u = 0}
        let: {eps: 1, tau1: 1, T_max: 1, rate: 1}
        sweep:
          cases: [eps=1e-4 tau1=2 T_max=3 rate=4, eps=2^-4 tau1=3 T_max=4 rate=5]
        """, "-elements 2 -degree 1 -refine 2 -plot")
    assert r"$\varepsilon$ & $\tau_{1}$ & $T_{\mathrm{max}}$ & \texttt{rate}" in (
        result.folder / "table.tex").read_text(encoding="utf-8")
    shown = words(result, "errors")
    assert "ε = 10−4, τ1 = 2, Tmax = 3, rate = 4" in shown
    assert not any("yaml" in text for text in shown)


def test_a_chart_draws_the_known_boundary(mora):
    result = mora("stability", REACTION, "b=0.5:1.5:5 tau=1:2.6:5 -elements 4 -degree 4 -plot")
    b, tau = blocks(result, "chart")[-1].T
    assert (b.min(), b.max()) == (0.5, 1.5)
    assert tau == pytest.approx([critical_delay(value) for value in b], abs=0.04)


def test_a_spectrum_shows_its_parameters_and_the_critical_value(mora):
    result = mora("stability", REACTION, "b=1 -critical tau:1:2 -elements 6 -degree 5 -plot")
    assert {"b = 1, τ = 0.5", "stable; critical value τ = 1.5708"} <= set(words(result, "spectrum"))
    assert blocks(result, "spectrum")[1][0] == pytest.approx([0, 1], abs=1e-6)


def test_a_scalar_is_a_curve_over_time_or_a_value_in_the_heading(mora):
    result = mora("solve", HEAT.replace("equation: u_t = u_xx", """scalars: [m]
    equation: [u_t = u_xx, m_t = integral(u)]""").replace("sin(x)", "{u: sin(x), m: 0}"),
                  "-plot -plot_frames 0")
    t, m = blocks(result, "curves")[0].T
    np.testing.assert_allclose(m, 2 * (1 - np.exp(-t)), atol=1e-4)
    assert len(blocks(result, "profiles")) == len(maps(result)) == 1
    result = mora("solve", """
        equation: -u'' = lambda*u
        scalars: [lambda]
        domain: [0, 1]
        boundary: [u(0) = 0, u(1) = 0, u'(0) = 1]
        initial: {u: x*(1 - x), lambda: 8}
        """, "-plot")
    assert "λ = 9.8696" in words(result, "profiles")


def test_a_point_mass_does_not_set_the_scale(mora):
    result = mora("solve", """
        equation: u_t = u_xx
        domain: [-10, 10]
        boundary: {all: u = 0}
        initial: delta(x)
        time: 1
        """, "-tol 1e-3 -plot -plot_frames 0")
    assert "t = 0.0625" in words(result, "profiles")
    assert ranges(result, "map", "cb")[0][1] == pytest.approx((4 * np.pi / 16) ** -0.5, rel=0.03)


def test_polar_coordinates_give_a_disc(mora):
    """u is r sin θ, the ordinate. Between 161 angles it is interpolated to (2π/160)²/8."""
    result = mora("solve", """
        equation: u_rr + u_r/r + u_θθ/r^2 = 0
        domain: {r: [0, 2], θ: [0, 2*pi]}
        boundary: {right: u = 2*sin(θ), bottom: periodic, top: periodic}
        """, "-elements 2x16 -degree 5 -plot -vtk 0")
    image = blocks(result, "map")[0]
    x, y = image[0, 1:], image[1:, :1]
    assert (x[0], x[-1], y[0, 0], y[-1, 0]) == pytest.approx((-2, 2, -2, 2))
    off_rim = abs(np.hypot(x, y) - 2) > 1e-6
    np.testing.assert_allclose(image[1:, 1:][off_rim],
                               np.where(np.hypot(x, y) < 2, y, np.nan)[off_rim], atol=5e-4)
    assert {"r cos θ", "r sin θ"} <= set(words(result, "map"))
    assert {"θ", "r = 1"} <= set(words(result, "profiles"))


def test_a_moving_end_is_drawn_with_its_path(mora):
    result = mora("solve", """
        equation: u_t = u_xx
        domain: [0, 1 + t]
        boundary: {left: u = 2*t, right: u_x = 2*x}
        initial: x^2
        time: 1
        """, "-elements 2 -steps 20 -plot -plot_frames 2")
    image, paths = blocks(result, "map")
    x, t = image[0, 1:], image[1:, :1]
    assert (x[0], x[-1]) == pytest.approx((0, 2))
    off_path = abs(x - 1 - t) > 1e-6
    np.testing.assert_allclose(image[1:, 1:][off_path],
                               np.where(x < 1 + t, x**2 + 2 * t, np.nan)[off_path], atol=1e-4)
    np.testing.assert_allclose(paths, np.hstack([t, 0 * t, 1 + t]), atol=1e-12)
    [profiles] = blocks(result, "profiles")
    x, u = profiles[:, ::2], profiles[:, 1::2]
    assert x[-1] == pytest.approx(np.linspace(1, 2, 5))
    np.testing.assert_allclose(u, x**2 + 2 * np.linspace(0, 1, 5), atol=1e-4)
    assert len(set(ranges(result, "animation", "x"))) == 1


def test_times_that_are_close_get_the_digits_that_tell_them_apart(mora):
    result = mora("solve", HEAT.replace("time: 1", "time: [1e6, 1e6 + 1]"), "-plot -plot_frames 0")
    assert {"t = 1000000.25", "t = 1000000.75"} <= set(words(result, "profiles"))
    assert "t − 1000000" in words(result, "map")


def test_the_panels_of_twelve_unknowns_fill_one_page(mora):
    names = [f"c{k}" for k in range(12)]
    result = mora("solve", f"""
        equation: [{", ".join(f"{name}_xx = {k}" for k, name in enumerate(names))}]
        domain: [0, 1]
        boundary: {{all: [{", ".join(f"{name} = 0" for name in names)}]}}
        """, "-elements 2 -plot")
    left, right, bottom, top = panels(result, "profiles").T
    assert len(left) == 12 and min(right - left) > 25 * MILLIMETRE
    assert min(top - bottom) > 15 * MILLIMETRE and max(top) < 220 * MILLIMETRE
