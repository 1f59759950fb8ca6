"""Problem files with keys and formulas as papers, LaTeX and other languages write them."""
import math

import pytest

HEAT = {"equation": "u_t = u_xx", "domain": "[0, 1]", "boundary": "{all: u = 0}",
        "initial": "sin(pi*x)", "time": "0.1"}
MIDDLE = math.exp(-math.pi ** 2 / 10)


def file(base, **keys):
    return "".join(f"{key}: {value}\n" for key, value in {**base, **keys}.items() if value)


@pytest.mark.parametrize("keys", [
    dict(domain="0 < x < 1", time="0 < t <= 0.1", boundary="u(0) = u(1) = 0",
         initial="u(x, 0) = sin πx."),
    dict(domain="x in [0, 1]", time="t ∈ (0, 0.1]", boundary="u(0, t) = 0, u(1, t) = 0;",
         initial="{u(x, 0): sin(pi x)}"),
    dict(domain="(0, 1)", time="[0, 0.1)", boundary="[u(0, t) = 0, u(1, t) = 0]",
         initial="", exact="u(x, t) = e^{-π²t} sin(πx)"),
    dict(domain="0 <= x <= L, 0 < t < T", time="", let="L = 1, T = min(0.1, L)",
         boundary="\n  u(0) = 0\n  u(L) = 0", initial="u|_{t=0} = sin(pi*x)"),
    dict(domain="$0 \\le x \\le 1$, t > 0", equation='"\\partial_t u = \\nu u_{xx}"',
         let="{nu: \\frac{2}{2}}", boundary="{left: u(0, t) = 0, right: |u| + 2u = 0}"),
    dict(equation="D[u[x, t], t] == D[u[x, t], {x, 2}]", boundary="{u[0, t] == 0, u[1, t] == 0}",
         initial="u[x, 0] == Sin[Pi x]", domain="{x: (0, 1)}"),
    dict(equation="[k u_x]_x = u_t", let="{k(x): max(1, x)}", initial="|sin(pi*x)|"),
    dict(equation="- u_t = - 𝜕²𝑢/𝜕𝑥²", unknowns="u(x, t)", initial="u(0, x) = np.sin(np.pi*x)"),
], ids=["paper", "sets", "brackets", "lines", "latex", "mathematica", "yaml", "pdf"])
def test_the_heat_equation_however_it_is_typed(mora, keys):
    result = mora("solve", file(HEAT, **keys), "-at_x 0.5 -at_t 0.1")
    assert result.column("u") == pytest.approx([MIDDLE], abs=2e-6)
    assert not result.stderr


@pytest.mark.parametrize("domain", [
    "[0, 1]^2", "(0, 1) × (0, 1)", "0 < x, y < 1", "(x, y) in [0, 1]x[0, 1]", "[[0, 1], [0, 1]]",
    "[0 < x < 1, y in (0, 1)]", "Ω = (0, 1)²"])
def test_a_square_however_it_is_typed(mora, domain):
    result = mora("solve", f"""
        equation: -∇·(2∇φ) = -8
        domain: {domain}
        boundary: {{left: φ = y², bottom: φ = x², all: 2∇φ·n = 4}}
        """, "-degree 2 -elements 2 -at_x 0.5 -at_y 1")
    assert result.column("φ") == pytest.approx([1.25], abs=1e-12)


def test_each_condition_in_a_box_goes_to_the_side_that_it_names(mora):
    result = mora("solve", """
        equation: Δu = 4
        domain: 0 < x < 1, 0 < y < 2
        boundary: u(0, y) = y², ∂u/∂x(1, y) = 2, u_y(x, 0) = 0, u(x, 2) = x² + 4
        """, "-degree 2 -elements 2 -at_x 0.5 -at_y 1")
    assert result.column("u") == pytest.approx([1.25], abs=1e-12)


def test_a_wave_starts_from_its_printed_conditions(mora):
    text = file(HEAT, equation="∂²y/∂t² = ∂²y/∂x²", boundary="y(0, t) = y(1, t) = 0",
                initial="[y(x, 1) = 0, ∂y/∂t(x, 1) = π sin πx]", time="[1, 1.25]")
    result = mora("solve", text, "-at_x 0.5 -at_t 1.25")
    assert result.column("y") == pytest.approx([math.sin(math.pi / 4)], abs=3e-6)


@pytest.mark.parametrize("text, name, value", [
    ("equation: dN/dt = r N(1 - N/K)\ninitial: N(0) = 1\nlet: {r: 1, K: 2}", "N",
     2 / (1 + math.exp(-1))),
    ("equation: \\ddot{x} + x = 0\ninitial: x(0) = 0, \\dot{x}(0) = 1", "x", math.sin(1)),
    ("equation: y^(3) = y\ninitial: y(0) = y'(0) = y''(0) = 1", "y", math.e),
    ("equation: |\n  dS/dt = -S I\n  dI/dt = S I\ninitial: S(0) = I(0) = 1", "I",
     2 / (1 + math.exp(-2))),
    ("equation: x' = -y; y = 2x\ninitial: {x: 1, y: 2}", "y", 2 * math.exp(-2)),
    ("equation: c' = -u c\ninitial: 1\nlet: {u: 2}", "c", math.exp(-2)),
    ("equation: E_t + EE_t = 1 + E\ninitial: 0", "E", 1)])
def test_ordinary_equations_name_their_own_unknowns(mora, text, name, value):
    result = mora("solve", text + "\ntime: 1", "-at_t 1")
    assert result.column(name) == pytest.approx([value], rel=3e-6)


def test_an_integral_equation_names_its_unknown(mora):
    result = mora("solve", "equation: φ(x) = 1 + ∫_0^x φ(s) ds\ndomain: 0 ≤ x ≤ 1", "-at_x 1")
    assert result.column("φ") == pytest.approx([math.e], rel=3e-6)


def test_the_conditions_tell_an_order_from_a_power(mora):
    beam = mora("solve", "equation: w^(4) = 24\ndomain: [0, 1]\n"
                         "boundary: w(0) = w(1) = w'(0) = w'(1) = 0", "-at_x 0.5")
    assert beam.column("w") == pytest.approx([1 / 16], abs=1e-9)
    assert "w^(4) is read as a derivative" in beam.stdout and "a power" not in beam.stdout
    assert "write w^4 for a power, or w'''' for a derivative" in beam.stderr
    rod = mora("solve", "equation: u'' = 2*u^(3)\ndomain: [1, 2]\n"
                        "boundary: [u(1) = 1, u(2) = 0.5]", "-at_x 1.6")
    assert rod.column("u") == pytest.approx([1 / 1.6], abs=2e-6)
    assert "u^(3) is read as a power" in rod.stdout


def test_escapes_in_double_quotes_keep_their_meaning(mora):
    result = mora("solve", file(HEAT, equation='"u_t =\\nu_xx +\\t0*\\u03bc"', let="{nu: 5, μ: 1}"),
                  "-at_x 0.5 -at_t 0.1")
    assert result.column("u") == pytest.approx([MIDDLE], abs=2e-6)


def test_single_quotes_halve_the_primes_with_a_warning(mora):
    result = mora("solve", "equation: 'u'' = 1'\ndomain: [0, 1]\nboundary: u(0) = 0", "-at_x 1")
    assert result.column("u") == pytest.approx([1])
    assert "is read as one prime" in result.stdout and "double quotes" in result.stderr


@pytest.mark.parametrize("keys, message", [
    (dict(initial="u(x, 1) = x"), "4:15: the start is at t = 0"),
    (dict(initial="u(0, t) = 1"), "4:12: 'initial' holds formulas in x and t"),
    (dict(initial="u(x, 0) = 0, u(x, 0) = 1"), "'u' is given twice"),
    (dict(exact="u(x, 0) = x"), "'exact' holds formulas in x and t"),
    (dict(time="0 < s < 1"), "5:11: the range of t goes here"),
    (dict(domain="0 < x < 1, 0 < x < 2"), "'x' is given twice"),
    (dict(domain="x > 0"), "an interval has two ends"),
    (dict(domain="0 < x < ∞"), "2:17: '∞' has no meaning"),
    (dict(boundary="u(0) = 0 u(1) = 0"), "put a comma between two"),
    (dict(boundary="u(0, t) = u(1, t) = 0, t > 0"), "3:"),
    (dict(equation="u_t = u_xx, 0 < x < 1, t > 0"), "1:21: a formula ends before this comma")])
def test_what_cannot_be_meant_is_refused_in_its_place(mora, keys, message):
    assert message in mora("check", file(HEAT, **keys), status=2).stderr


FLUX = "equation: u'' = f\ndomain: {r: [0, 1]}\nboundary: u(0) = u(1) = 0\nlet: {f: f.csv}\n"


def test_files_may_keep_the_fences_of_markdown(mora):
    (mora.folder / "f.csv").write_text("```csv\nr,f\n0,2\n1,2\n```\n", encoding="utf-8")
    result = mora("solve", f"```yaml\n{FLUX}```\n", "-at_x 0.5")
    assert result.column("u") == pytest.approx([-0.25], abs=1e-9)


def test_a_failed_cell_of_a_spreadsheet_is_no_comment(mora):
    (mora.folder / "f.csv").write_text("r,f\n0,2\n#N/A,9\n1,2\n", encoding="utf-8")
    assert "f.csv:3:1" in mora("check", FLUX, status=2).stderr
