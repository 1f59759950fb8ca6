"""Integrals and point values of the solution. Manufactured sources come from an adaptive rule that
shares nothing with the assembly; the other problems have closed forms or published values."""
import math
import re

import pytest
from measures import manufactured, order
from pytest import approx

SMOOTH = "exp(x)*cos(2*x)"
# Slodička and Dehilis, at x = 0.2, 0.4, ..., 1 and three times.
TABLES = {
    1: [0.38333319, 0.68370396, 0.89962562, 1.0297583, 1.0733843,
        0.36718538, 0.65321493, 0.85779239, 0.98071492, 1.0220181,
        0.36181833, 0.64325065, 0.84434079, 0.96506368, 1.0054288],
    2: [0.39088566, 0.69874787, 0.92085944, 1.0550559, 1.0999477,
        0.36832133, 0.65582754, 0.86178414, 0.98560848, 1.0269269,
        0.36224081, 0.64426214, 0.84586623, 0.96689619, 1.0072514],
    3: [0.38333319, 0.68370396, 0.89962560, 1.0297580, 1.0733792,
        0.36718537, 0.65321488, 0.85779203, 0.98071232, 1.0220022,
        0.36181830, 0.64325052, 0.84434018, 0.96506088, 1.0054172],
    4: [0.39088566, 0.69874787, 0.92085944, 1.0550559, 1.0999477,
        0.36832133, 0.65582754, 0.86178414, 0.98560847, 1.0269268,
        0.36224081, 0.64426214, 0.84586623, 0.96689618, 1.0072514]}


def cubic_order(mora, problem, ranks=1):
    return order(mora, problem, "-degree 3", "-elements", 16, ranks=ranks)


@pytest.mark.parametrize("table, tolerance", [(1, 2e-6), (2, 2e-7), (3, 2e-6), (4, 2e-7)])
def test_rothe_gives_the_published_tables(mora, table, tolerance):
    rows = mora("solve", f"nonlocal-table-{table}.yaml").rows()
    values = [float(row["u"]) for row in rows if float(row["x"]) > 0]
    assert values == approx(TABLES[table], abs=tolerance)


@pytest.mark.parametrize("name, rate", [("dt", 1), ("h", 2)])
def test_rothe_has_the_published_rates(mora, name, rate):
    errors = mora("sweep", f"nonlocal-rate-{name}.yaml").column("error_l2", "table.csv")
    assert math.log2(errors[-2] / errors[-1]) == approx(rate, abs=0.1)


def test_rothe_takes_one_linear_solve_a_step(mora):
    counts = [mora("solve", "nonlocal-table-1.yaml", f"-steps {steps} -ksp_converged_reason")
              .stdout.count("Linear solve converged") for steps in (10, 20)]
    assert counts[1] - counts[0] == 10


@pytest.mark.parametrize("name", ["volterra-1.yaml", "volterra-2.yaml"])
def test_the_complex_volterra_examples_have_orders_two_and_four(mora, name):
    errors = mora("sweep", name).column("error_l2", "table.csv")
    assert [math.log2(errors[k] / errors[k + 1]) for k in (0, 2)] == approx([2, 4], abs=0.15)


def test_check_exposes_the_misprinted_volterra_source(mora):
    printed = mora("check", "volterra-2-printed.yaml", status=1)
    assert printed.summary["residual"] == approx(0.095, abs=1e-3)
    assert float(re.search(r"at x = (\S+)", printed.stderr)[1]) == approx(0, abs=0.01)
    assert mora("check", "volterra-2-printed.yaml", "top=1").summary["residual"] < 1e-12
    assert mora("check", "volterra-2.yaml").summary["residual"] < 1e-12


@pytest.mark.parametrize("term", [
    "u*integral(u^2) + u(0.3) + integral(cos(x - s)*u_x(s), s, 0.2, 0.9)",
    "dx((x + integral(u^2))*u + integral(exp(x*s)*u(s), s, 0, x))",
    "integral(u(s)^2, s, x^2, 1 - x/2) + integral(s*u_x(s), s, 1, x) + u(1 - x)",
    "integral(sin(x*u(s)), s, 0, x) + integral(sin(u(x) - u(s)), s, 0, 1)",
    "integral(abs(x + s - 1)*u(s), s, 0, 1) + integral(if(abs(x - s) < 0.2, u(s), 0), s, 0, 1)",
    "integral(log(abs(x - s))*u(s), s, 0, 1) + integral(u(s)/(x - s)^0.75, s, 0, x)",
    "integral(u(s)*sin(x - s)/(x - s), s, 0, 1)",
    "integral(200*exp(-200*(x - s))*u(s), s, 0, x) + integral(300*exp(300*(x - s))*u(s), s, x, 1)",
    "integral(2000*exp(-2000*(x - s))*u(s), s, 0, x)"])
def test_integral_terms_keep_order_four(mora, term):
    assert cubic_order(mora, manufactured(f"-u'' + u + {term} = 0", SMOOTH)) == approx(4, abs=0.1)


@pytest.mark.parametrize("equation, left, right", [
    ("u = integral(exp(x*s)*u(s), s, 0, 1)/3", None, None),
    ("u = -1e4*integral((x - s)*u(s), s, 0, x)", None, None),
    ("u' + u = x*integral(u(s), s, 0, x)", "u = integral(u)/3", None),
    ("-u'' = 0", "integral(u) = 0", "integral(x*u) = 0"),
    ("-u'' + integral(u) = 0", "u_x = 0", "u_x = 0")])
def test_equations_of_each_order_are_solved_with_integrals(mora, equation, left, right):
    result = mora("solve", manufactured(equation, SMOOTH, left, right), "-degree 3 -elements 100")
    assert result.summary["error_max"] < 1e-8


def test_a_window_may_wrap_around_a_periodic_domain(mora):
    window = "integral(u(s) + exp(-(x - s)^2)*u(s), s, x - 0.3, x + 0.3)"
    problem = manufactured(f"-u'' + u + {window} = 0", "sin(2*pi*x + 1)", "periodic")
    assert cubic_order(mora, problem, ranks=2) == approx(4, abs=0.1)


def test_abels_equation_is_solved_to_rounding(mora):
    assert mora("solve", "volterra-abel.yaml", "-degree 2 -elements 5").summary["error_max"] < 1e-11


def test_a_nonlocal_dirichlet_condition_meets_laplace_inversion(mora):
    result = mora("solve", "nonlocal-dirichlet.yaml",
                  "-degree 3 -elements 64 -ts_type beuler -steps 2000 -at_x 0,1 -at_t 1")
    assert result.column("u") == approx([1.5053343069, 1.4879347242], abs=2e-4)


@pytest.mark.parametrize("scheme, expected", [
    ("beuler", 1), ("rothe", 1), ("cn", 2), ("theta", 2), ("radau -ts_radau_stages 2", 3),
    ("gauss -ts_gauss_stages 1", 2)])
def test_every_scheme_keeps_its_order_with_integrals_on_any_ranks(mora, scheme, expected):
    problem = manufactured("u_t = u_xx/10 + u*integral(u(t - 0.25))/5 + integral(u(s), s, 0, x*t)",
                           "(1 + x - x^2)*cos(2*t)", "u = integral(sin(t + x)*u)/2",
                           "u_x + u = integral(u^2)/5 + u(0.5)", time=1)
    arguments = f"-degree 2 -elements 9 -ts_type {scheme} -steps"
    errors = [mora("solve", problem, f"{arguments} {steps}", ranks=ranks).summary["final_error_l2"]
              for steps, ranks in [(32, 1), (64, 1), (32, 3)]]
    assert math.log2(errors[0] / errors[1]) == approx(expected, abs=0.2)
    assert errors[2] == approx(errors[0], abs=1e-10)


def test_whole_domain_integrals_are_solved_by_superposition(mora):
    problem = manufactured("-u'' + integral(sin(x - s)*u(s), s, 0, 1) = 0", SMOOTH,
                           "u = integral(u)/2")
    view = mora("solve", problem, "-degree 3 -elements 16 -ksp_view -log_view").stdout
    assert "type: woodbury" in view and "rank 3" in view
    assert "gmres" not in view and "MoraKernel" not in view


def test_a_volterra_term_that_separates_needs_no_table(mora):
    """A table for these elements would take 20 GB."""
    result = mora("solve", "volterra-2.yaml", "-degree 1 -elements 25000 -at_x 0.5 -log_view")
    assert result.summary["error_max"] < 1e-8 and "MoraKernel" not in result.stdout


def test_a_table_that_cannot_fit_is_refused_before_it_is_made(mora):
    problem = manufactured("u = integral(exp(x*s)*u(s), s, 0, 1)/3", "1", None, None)
    result = mora("solve", problem, "-degree 1 -elements 300000", status=2)
    assert "GiB" in result.stderr and "sum of products" in result.stderr


@pytest.mark.parametrize("kernel, words", [
    ("1/(x - s)", "too strongly singular"), ("1/sqrt(s)", "singular at a limit"),
    ("1/sqrt(abs(s - 0.37))", "near 0.37"), ("(9 + log(abs(s - 0.3)))", "near 0.3"),
    ("1/(x + s - 1)", "singular inside")])
def test_a_singularity_that_would_be_integrated_badly_is_refused(mora, kernel, words):
    problem = f"equation: u = 1 + integral({kernel}*u(s), s, 0, 1)\ndomain: [0, 1]\n"
    assert words in mora("solve", problem, "-degree 2 -elements 8", status=2).stderr


def test_jumps_kinks_and_peaks_are_not_taken_for_singularities(mora):
    kernels = ["if(s < 0.37, s, -s)", "abs(s - 0.3)", "sqrt(abs(s - 0.41))", "sin(90*s)",
               "1/(1e-6 + (s - 0.2)^2)", "(sin(s)^2 + cos(s)^2)"]
    terms = " + ".join(f"integral({kernel}*u(s), s, 0, 1)" for kernel in kernels)
    assert "separate" in mora("check", f"equation: u = 1 + {terms}\ndomain: [0, 1]\n").stdout


@pytest.mark.parametrize("gap, degree, status", [(0, 6, 1), (1e-9, 6, 1), (0, 1, 1), (0.1, 6, 0)])
def test_a_nonlocal_condition_that_is_singular_for_the_step_is_named(mora, gap, degree, status):
    """A step of 1 has z = cosh(x)/cosh(1), whose integral is tanh(1): 1 - (K, z) is `gap`."""
    problem = f"""
        equation: u_t = u_xx
        domain: [0, 1]
        boundary: {{left: u_x = 0, right: u = (1 - {gap})*integral(u)/tanh(1)}}
        initial: 1
        time: 1
    """
    result = mora("solve", problem, f"-degree {degree} -elements 16 -ts_type rothe -steps 1",
                  status=status)
    assert ("nonlocal condition is singular for this step size" in result.stderr) == bool(status)


def test_a_sound_condition_with_a_small_margin_is_not_called_singular(mora):
    """For a prescribed mass, 1 - (K, z) is the integral of z, which shrinks with the step."""
    problem = manufactured("u_t = 1e-8*u_xx", "(1 + x^2)*(1 + t)", "integral(u) = 0", "u_x = 0", 1)
    result = mora("solve", problem, "-degree 2 -elements 1000 -ts_type rothe -steps 4")
    assert result.summary["error_max"] < 1e-8


def test_many_integrals_are_not_called_singular(mora):
    """Each has the margin 0.1, and their determinant is 1e-12."""
    terms = " + ".join(f"1.8*sin({k}*pi*x)*integral(sin({k}*pi*x)*u)" for k in range(1, 13))
    problem = f"equation: u = sin(pi*x) + {terms}\ndomain: [0, 1]\n"
    assert mora("solve", problem, "-degree 5 -elements 64 -at_x 0.5").column("u") == approx([10])


@pytest.mark.parametrize("weight", [
    "if(x < 0.37, 1, 0)", "if(x < 0.5, 1, -1)", "abs(x - 0.5)", "sqrt(x)", "1e5*exp(-1e5*x)",
    "300*exp(-1e6*(x - 0.37)^2)", "sin(900*x)"])
def test_a_weight_that_the_mesh_does_not_resolve_is_integrated_exactly(mora, weight):
    """The splines hold the solution, so any error is that of the integral."""
    problem = manufactured("-u'' = 0", "1 + x - 3*x^2", f"u = integral({weight}*u)/2")
    assert mora("solve", problem, "-degree 2 -elements 7").summary["error_max"] < 1e-8


def weighted(dim, weight, moment):
    """u = x solves this if `moment` is the integral of x times the weight."""
    domain = ", ".join(f"{axis}: [0, 1]" for axis in "xyz"[:dim])
    return f"""
        equation: laplace(u) = 0
        domain: {{{domain}}}
        boundary:
          left: u = 0
          right: u = 1 - ({moment}) + integral(({weight})*u)
          {"all: u_n = 0" if dim > 1 else ""}
        exact: x
        """


R2 = "((x - 0.3)^2 + (y - 0.4)^2)"


@pytest.mark.parametrize("dim, weight, moment, ranks", [
    (1, "1e7/sqrt(pi)*exp(-1e14*(x - 0.3)^2)", 0.3, 1),
    (1, "1e4*(mod(x, 0.01) < 1e-6)", 0.4950005, 1),
    (1, "1e3*(cos(20*pi*x) > cos(2e-4*pi))", 0.1, 1),
    (1, "1e13*max(0, 1e-6 - (x - 0.3)^2)^2", 0.0032, 1),
    (1, "1e7*sqrt(log(2)/pi)*2^(-1e14*(x - 0.3)^2)", 0.3, 1),
    (2, "1e5*exp(-1e5*(1 - x))/2", 0.499995, 1),
    (2, f"1e8/pi*(exp(-1e8*{R2}) + exp(-1e8*((x - 0.1)^2 + (y - 0.8)^2)))", 0.4, 2),
    (2, f"1e8*sqrt(3)/(2*pi)*exp(-1e8*({R2} + (x - 0.3)*(y - 0.4)))", 0.3, 1),
    (2, "1e8*(x > 0.3)*(x < 0.3001)*(y > 0.4)*(y < 0.4001)", 0.30005, 1),
    (2, f"1e8/(2*pi)*exp(-1e4*sqrt({R2}))", 0.3, 1),
    (2, "100/sqrt(pi)*exp(-1e4*(x - 0.2 - y/2)^2)", 0.45, 1),
    (2, "sin(14*pi*x)*y", -1 / (28 * math.pi), 2),
    (3, f"1e12/pi^1.5*exp(-1e8*({R2} + (z - 0.77)^2))", 0.3, 1),
], ids=["pulse", "comb", "crests", "bump", "power", "layer", "two spots", "tilted spot",
        "window", "cone", "ridge", "waves", "cube"])
def test_a_weight_far_narrower_than_an_element_is_found(mora, dim, weight, moment, ranks):
    result = mora("solve", weighted(dim, weight, moment), "-degree 2 -elements 7 -vtk 0", ranks)
    assert result.summary["error_max"] < 1e-9


def test_a_weight_whose_first_moments_cancel_is_found(mora):
    """This second derivative of a pulse takes u'' at its centre."""
    weight = "(4e12*(x - 0.3)^2 - 2e6)*exp(-1e6*(x - 0.3)^2)*1e3/sqrt(pi)"
    problem = f"""
        equation: u'' = 2
        domain: [0, 1]
        boundary: {{left: u = 0, right: u = integral({weight}*u)/2}}
        exact: x^2
        """
    assert mora("solve", problem, "-degree 2 -elements 7").summary["error_max"] < 1e-3


def test_a_small_disc_is_integrated_better_as_the_mesh_is_refined(mora):
    problem = weighted(2, f"({R2} < 1e-8)/(pi*1e-8)", 0.3)
    coarse, fine = (mora("solve", problem, f"-elements {n} -vtk 0").summary["error_max"]
                    for n in (4, 64))
    assert fine < coarse / 4 < 1e-3


def test_more_spots_than_one_grid_can_hold_are_refused(mora):
    spots = " + ".join(f"exp(-1e8*((x - {k}/31)^2 + (y - {k}/31)^2 + (z - {k}/31)^2))"
                       for k in range(1, 31))
    result = mora("solve", weighted(3, spots, 0), "-elements 4", status=2)
    assert "a sum of integrals" in result.stderr


def test_an_oblique_ridge_that_no_rule_would_see_is_refused(mora):
    problem = weighted(2, "1e5/sqrt(pi)*exp(-1e10*(x - 0.2 - y/2)^2)", 0.45)
    assert "not parallel to an axis" in mora("solve", problem, "-elements 8", status=2).stderr


@pytest.mark.parametrize("weight, moment", [
    ("(abs(t - 0.5) < 0.05)*1e5*exp(-1e5*(1 - x))/2", "(abs(t - 0.5) < 0.05)*0.499995"),
    ("1e5/sqrt(pi)*exp(-1e10*(x - 0.5)^2 - 1e4*(t - 0.5)^2)", "exp(-1e4*(t - 0.5)^2)/2"),
    ("1e5/sqrt(pi)*exp(-1e10*(x - 0.1 - t/2)^2)", "(0.1 + t/2)"),
], ids=["switch", "flash", "moving"])
@pytest.mark.parametrize("dim, elements", [(1, 7), (1, 700), (2, 4)])
def test_a_narrow_weight_is_found_at_every_time(mora, weight, moment, dim, elements):
    problem = weighted(dim, weight, moment).replace("laplace(u) = 0", "u_t = laplace(u)")
    result = mora("solve", problem + "time: 1", f"-elements {elements} -ts_type cn -steps 4 -vtk 0")
    assert result.summary["error_max"] < 1e-9


@pytest.mark.parametrize("ends, exact", [(("u = 0", "u = 0"), "x*(1 - x)*t"), (("periodic",), "t")])
def test_a_window_may_move_across_elements_and_ranks(mora, ends, exact):
    problem = manufactured("u_t = u_xx + integral(if(abs(x - t) < 0.03, 9, 0)*u)", exact, *ends,
                           time=1)
    result = mora("solve", problem, "-degree 2 -elements 9 -ts_type cn -steps 10", ranks=2)
    assert result.summary["error_max"] < 1e-9
