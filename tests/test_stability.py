"""mora stability: eigenvalues, roots and verdicts, against closed forms."""
import cmath
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

ZERO, FLUX = "{all: u = 0}", "{all: u_n = 0}"
SQUARE = "{x: [0, pi], y: [0, pi]}"
CUBE = "{x: [0, pi], y: [0, pi], z: [0, pi]}"
PAIR = "unknowns: [u, v]\n"
FINE = "-degree 7 -elements 24"


def problem(equation, boundary=ZERO, domain="[0, pi]", more=""):
    sides = f"boundary: {boundary}\n" if boundary else ""
    return f"equation: {equation}\ndomain: {domain}\n{sides}{more}"


def roots(summary):
    return [complex(root["re"], root["im"]) for root in summary["roots"]]


def rightmost(candidates, count):
    distinct = {complex(round(s.real, 11), round(abs(s.imag), 11)) for s in candidates}
    return sorted(distinct, key=lambda s: -s.real)[:count]


def lambert(p, q, tau):
    """The roots of s + p + q exp(-s tau) = 0 on the central branches."""
    return [complex(lambertw(-q * tau * cmath.exp(p * tau), k)) / tau - p for k in range(-8, 9)]


def secant(f, guess):
    a, b = guess + 0j, guess + 1e-3 + 0j
    while abs(a - b) > 1e-12 * abs(b):
        a, b = b, b - f(b) * (b - a) / (f(b) - f(a))
    return b


def linear_eigenvalue(k, elements):
    h = math.pi / elements
    return 12 * math.sin(k * h / 2) ** 2 / (h * h * (2 + math.cos(k * h)))


@pytest.mark.parametrize("elements, boundary, first, last, ranks", [
    (32, ZERO, 1, 31, 1), (32, FLUX, 0, 32, 3), (32, "periodic", 0, 32, 2),
    (100000, ZERO, 1, 99999, 1)])
def test_extreme_eigenvalues_match_the_closed_form(mora, elements, boundary, first, last, ranks):
    summary = mora("stability", problem("u_t = 1.5*u_xx + u_xx(t - 1)", boundary),
                   f"-degree 1 -elements {elements}", ranks=ranks).summary
    assert summary["lambda_min"] == pytest.approx(linear_eigenvalue(first, elements), abs=1e-10)
    assert summary["lambda_max"] == pytest.approx(linear_eigenvalue(last, elements), rel=1e-10)
    assert summary["verdict"] == ("stable" if first else "marginal")


@pytest.mark.parametrize("domain, dim, elements", [(SQUARE, 2, 8), (SQUARE, 2, 48), (CUBE, 3, 12)])
def test_eigenvalues_of_a_box_are_sums_over_its_axes(mora, domain, dim, elements):
    summary = mora("stability", problem("u_t = laplace(u) - u(t - 1)", domain=domain),
                   f"-degree 1 -elements {elements} -roots 1").summary
    least = dim * linear_eigenvalue(1, elements)
    assert summary["lambda_min"] == pytest.approx(least, rel=1e-10)
    assert summary["lambda_max"] == pytest.approx(dim * linear_eigenvalue(elements - 1, elements))
    assert roots(summary) == pytest.approx(rightmost(lambert(least, 1, 1), 1), abs=1e-9)


@pytest.mark.parametrize("domain, more", [("[0, pi]", 0), (SQUARE, 1)])
def test_a_robin_condition_enters_the_stiffness(mora, domain, more):
    k = brentq(lambda k: k * math.cos(k * math.pi) + 2 * math.sin(k * math.pi), 0.5, 1)
    text = problem("u_t = laplace(u)", "{right: u_x + 2*u = 0, all: u = 0}", domain)
    summary = mora("stability", text, "-degree 5 -elements 32").summary
    assert summary["lambda_min"] == pytest.approx(k * k + more, abs=1e-9)
    assert roots(summary)[0] == pytest.approx(-k * k - more, abs=1e-9)


@pytest.mark.parametrize("options", ["-eps_nev 3", "-eps_nev 3 -eps_type lapack",
                                     "-eps_nev 3 -st_ksp_type gmres -st_pc_type jacobi"])
def test_slepc_options_are_honoured(mora, options):
    result = mora("stability", problem("u_t = u_xx"), f"-degree 1 -elements 16 {options}")
    assert result.summary["lambdas"] == pytest.approx([linear_eigenvalue(k, 16) for k in (1, 2, 3)])
    assert "not used" not in result.stderr


# The tiny slope takes the equation from the modes to the general search.
@pytest.mark.parametrize("slope", ["", "+ 1e-13*x"])
@pytest.mark.parametrize("b, c, tau", [(1.9, 1, 0.5), (0, -3, 1), (0, 1.1, 30), (20, 4, 0.2),
                                       (0, 1, 1e-6)])
def test_roots_are_those_of_lambert_w(mora, slope, b, c, tau):
    text = problem(f"u_t = u_xx + {b}*u - ({c} {slope})*u(t - {tau})")
    summary = mora("stability", text, f"{FINE} -roots 5").summary
    modes = [k * k - b for k in range(1, 8) if (k * k - b) * tau < 600]
    expected = rightmost([s for p in modes for s in lambert(p, c, tau)], 5)
    assert roots(summary) == pytest.approx(expected, abs=1e-7)
    assert max(root["residual"] for root in summary["roots"]) < 1e-10
    assert summary["verdict"] == ("stable" if expected[0].real < 0 else "unstable")


def test_convection_on_a_ring_turns_the_roots(mora):
    text = problem("u_t = 0.1*u_xx - 3*u_x - u(t - 1)", "periodic", "[0, 2*pi]")
    expected = [s for k in range(8) for s in lambert(0.1 * k * k + 3j * k, 1, 1)]
    assert roots(mora("stability", text, "-degree 7 -elements 40 -roots 4").summary) \
        == pytest.approx(rightmost(expected, 4), abs=1e-7)


def test_a_complex_equation_has_its_roots_far_from_the_real_axis(mora):
    text = problem("u_t = (1 + 2*i)*u_xx + (0.5 + 30*i)*u - 0.6*u(t - 1)")
    expected = [s for k in (1, 2, 3) for s in lambert((1 + 2j) * k * k - 0.5 - 30j, 0.6, 1)]
    assert roots(mora("stability", text, f"{FINE} -roots 2").summary) \
        == pytest.approx(rightmost(expected, 2), abs=1e-7)


def test_three_unknowns_in_a_loop_give_cube_roots(mora):
    """(s + k²)³ + exp(-s) = 0"""
    text = problem("[u_t = u_xx - w(t - 1), v_t = v_xx + u, w_t = w_xx + v]",
                   "{all: [u = 0, v = 0, w = 0]}", more="unknowns: [u, v, w]\n")
    expected = [s for k in (1, 2, 3) for j in range(3)
                for s in lambert(k * k, cmath.exp(2j * math.pi * j / 3), 1 / 3)]
    assert roots(mora("stability", text, f"{FINE} -roots 3").summary) \
        == pytest.approx(rightmost(expected, 3), abs=1e-7)


def test_roots_of_a_rectangle_agree_on_any_number_of_ranks(mora):
    text = problem("u_t = u_xx + 2*u_yy + 3*u - u(t - 1)", domain=SQUARE)
    modes = [linear_eigenvalue(j, 8) + 2 * linear_eigenvalue(k, 8) - 3
             for j in (1, 2, 3) for k in (1, 2)]
    expected = rightmost([s for p in modes for s in lambert(p, 1, 1)], 3)
    for ranks in (1, 3):
        summary = mora("stability", text, "-degree 1 -elements 8 -roots 3", ranks=ranks).summary
        assert roots(summary) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("text, characteristic, guess, verdict", [
    (problem("u_t = u_xx - u(t - 1) - 0.5*u(t - 2.3)"),
     lambda s: s + 1 + np.exp(-s) + 0.5 * np.exp(-2.3 * s), -0.3 + 1.3j, "stable"),
    (problem("u_t = u_xx", "{left: u = 0, right: u = 1.9*integral(u)}", "[0, 1]"),
     lambda s: s ** 0.5 * np.sinh(s ** 0.5) - 1.9 * (np.cosh(s ** 0.5) - 1), -0.6 + 0j, "stable"),
    (problem("u_t = u_xx - 100*u", "{left: u = 0, right: u = 20*integral(u)}", "[0, 1]"),
     lambda s: (s + 100) ** 0.5 / np.tanh((s + 100) ** 0.5 / 2) - 20, 300, "unstable"),
    (problem("u_t = u_xx", "{left: u_x = 0, right: 'u_x = -5*u(0, t - 0.5)'}", "[0, 1]"),
     lambda s: s ** 0.5 * np.sinh(s ** 0.5) + 5 * np.exp(-s / 2), 0.6 + 2.6j, "unstable"),
    (problem("u_t + u_x = -u", "{left: u = 0.5*integral(u)}"),
     lambda s: s + 1 - 0.5 * (1 - np.exp(-math.pi * (s + 1))), -0.7, "stable"),
    (problem("u_t = u_xx + integral(cos(x - s)*u(s, t - 1), s, 0, 2*pi)", "periodic", "[0, 2*pi]"),
     lambda s: s + 1 - math.pi * np.exp(-s), 0.6, "unstable"),
    (problem("u_t = u_xx - 2*u_x + 1.9*u"), lambda s: s + 0.1, 0, "stable"),
], ids=["two delays", "nonlocal", "nonlocal layer", "feedback", "renewal", "kernel", "convection"])
def test_the_rightmost_root_solves_the_characteristic_equation(mora, text, characteristic, guess,
                                                               verdict):
    summary = mora("stability", text, "-degree 7 -elements 32 -roots 1").summary
    assert roots(summary) == pytest.approx([secant(characteristic, guess)], rel=1e-7)
    assert summary["verdict"] == verdict


def turing(diffusion):
    return problem(f"[u_t = {diffusion}*u_xx + u - v, v_t = 20*{diffusion}*v_xx + 3*u - 2*v]",
                   "{all: [u_x = 0, v_x = 0]}", more=PAIR)


@pytest.mark.parametrize("text, verdict, for_all_delays", [
    (problem("u_t = u_xx - 0.99*u_xx(t - 1)"), "stable", True),
    (problem("u_t = u_xx + u_xx(t - 1)"), "marginal", False),
    (problem("u_t = u_xx(t - 0.001)"), "unstable", False),
    (problem("u_t = u_xx + 0.3*u_xx(t - 1) + 0.4*u_xx(t - sqrt(2))"), "stable", True),
    (problem("u_t = (2 + sin(x))*u_xx + u_xx(t - 1)"), "stable", None),
    (problem("u_t = (1 + (x - 1)^2)*u_xx + 1.00001*u_xx(t - 1)"), "unstable", False),
    (problem("u_t = u_xx + 1.9*u - u(t - 0.5)"), "stable", False),
    (problem("u_t = u_xx + u"), "marginal", False),
    (problem("u_t = dx((1 + x)*u_x)", FLUX), "marginal", False),
    (problem("u_t = -u(t - 1)", None), "stable", False),
    (problem("u_t = 1e-6*u_xx - (1 + x/3)*u(t - 1)", FLUX, "[0, 1]"), "stable", None),
    (problem("u_t - u_xxt = u_xx + 0.5*u_xx(t - 1)"), "stable", True),
    (problem("u_t - u_xxt = u_xx + 2*u_xx(t - 2)"), "unstable", False),
    (problem("u_t + u_x - u_xxt = 0", "periodic"), "marginal", False),
    (problem("u_t = i*u_xx - i*x*u"), "marginal", False),
    (problem("u_t = u_xx + 1e6*integral(u)", FLUX), "unstable", False),
    (problem("u_t = u_xx + 20*u - (1 + x)*u(t - 100)"), "unstable", False),
    (problem("[u_t = v, v_t = u_xx - 0.2*v]", more=PAIR), "stable", True),
    (problem("[u_t = v, v_t = u_xx - 0.2*v(t - 0.1)]", more=PAIR), "unstable", False),
    (turing(2), "stable", True),
    (problem("u_t = u_xx - u^3", FLUX, more="initial: 0.5\n"), "marginal", False),
    (problem("u_t = dx(u*u_x)", FLUX, more="initial: 2\n"), "marginal", False),
    (problem("u_t = u_xx + u_x/x + 5*u(t - 0.1)", "{left: u_x = 0, right: u = 0}", "[0, 1]"),
     "stable", None),
    (problem("u_t = u_xx + 3000*exp(-((x - 1.003)/0.001)^2)*u"), "unstable", False),
    (problem("u_t + u_x = 0", "{left: u = 0}"), "undecided", None),
    (turing(1e-12), "undecided", None),
    (problem("u_t = u_xx + 1.5*u - 3000*exp(-((x - 1.503)/0.001)^2)*u"), "stable", True),
])
def test_the_verdict_is_that_of_the_theory(mora, text, verdict, for_all_delays):
    summary = mora("stability", text, "-elements 8 -roots 2").summary
    assert (summary["verdict"], summary["delay_independent"]) == (verdict, for_all_delays)


@pytest.mark.parametrize("text", [
    problem("u_t = u_xx + 1.2*u_xx(t - 0.01)"), problem("u_t = (1 + x)*u_xx + 1.1*u_xx(t - 0.01)"),
    problem("u_t = u_xx + 1.001*u"), turing(1e-4)])
def test_a_mesh_that_hides_the_growth_is_named(mora, text):
    result = mora("stability", text, "-degree 1 -elements 4 -ts_type cn -ts_dt 0.001")
    summary = result.summary
    assert (summary["verdict"], summary["mesh_verdict"]) == ("unstable", "stable")
    assert summary["spectral_radius"] < 1
    assert "too coarse" in result.stdout and "the scheme is stable, though" in result.stdout


def test_the_high_modes_tend_to_the_logarithm_of_the_largest_ratio(mora):
    summary = mora("stability", problem("u_t = (2 + cos(2*x + 1))*u_xx + 0.5*u_xx(t - 2)")).summary
    assert summary["high_mode_limit"] == pytest.approx(math.log(0.5) / 2, abs=1e-9)


def test_a_nonlinear_problem_is_linearised_about_the_state_near_its_initial_value(mora):
    """Bratu's states are 2 log(cosh(a/4) / cosh(a(x - 1/2)/2)), a = sqrt(2) cosh(a/4)."""
    for height, bracket, verdict in [(0, (0, 4), "stable"), (4, (5, 20), "unstable")]:
        a = brentq(lambda a: a - math.sqrt(2) * math.cosh(a / 4), *bracket)
        text = problem("u_t = u_xx + exp(u)", domain="[0, 1]", more=f"initial: {height}*sin(pi*x)")
        result = mora("stability", text + "\n", f"{FINE} -at_x 0.5")
        assert result.column("u") == pytest.approx([2 * math.log(math.cosh(a / 4))], abs=1e-7)
        assert result.summary["verdict"] == verdict


def test_without_a_steady_state_the_run_fails(mora):
    result = mora("stability", problem("u_t = u_xx + 4*exp(u)", domain="[0, 1]"), status=1)
    assert "no steady state" in result.stderr and result.summary["verdict"] == "undecided"


@pytest.mark.parametrize("equation, arguments, words", [
    ("u_t = (2 + sin(t))*u_xx", "", "depends on t"),
    ("u_t = u_xx - u^3 + sin(t)", "", "no steady state"),
    ("u_xx = u", "", "without a time derivative"),
    ("u_t = u_xx", "-roots 0", "-roots"),
    ("u_t = u_xx", "-steps 10", "end time"),
    ("u_t = tau*u_xx", "-critical tua:1:2", "did you mean 'tau'"),
    ("u_t = tau*u_xx", "-critical tau:1", "two ends"),
    ("u_t = tau*u_xx", "-critical tau:1:1", "empty"),
])
def test_bad_input_is_refused_with_the_reason(mora, equation, arguments, words):
    text = problem(equation, more="let: {tau: 1}\n" if "tau" in equation else "")
    assert words in mora("stability", text, arguments, status=2).stderr


def test_an_analysis_leaks_nothing(mora):
    text = problem("u_t = u_xx + u*(2 - u(t - tau)) - integral(u)/9",
                   more="initial: sin(x)\nlet: {tau: 1}\n")
    options = "-elements 6 -ts_type rothe -ts_dt 0.3 -critical tau:0.5:3 -malloc_dump"
    result = mora("stability", text, options)
    assert result.summary["critical_kind"] == "root"
    assert "bytes" not in result.stdout + result.stderr


def test_a_fast_oscillation_that_integrals_bring_is_found(mora):
    """The means of u and v have the roots of s² - s + 500²."""
    result = mora("stability", """
        equation:
          - u_t = u_xx + 500*integral(v)
          - v_t = v_xx - 500*integral(u) + integral(v)
        unknowns: [u, v]
        domain: [0, 1]
        boundary: {all: [u_x = 0, v_x = 0]}
        """, "-roots 1 -elements 8")
    root = result.summary["roots"][0]
    assert [root["re"], root["im"]] == pytest.approx([0.5, (500 ** 2 - 0.25) ** 0.5])
    assert result.summary["verdict"] == "unstable"
