"""Equations of order three to six as they are printed, against values from outside Mora."""
import math

import pytest
from pytest import approx
from test_checkpoints import interrupt, resume

BLASIUS = """
    unknowns: [f]
    equation: f''' + a*f*f'' + beta*(1 - f'^2) = 0
    domain: [0, 15]
    boundary: [f(0) = 0, f'(0) = 0, f'(15) = 1]
    monitor: {shear: f''(0)}
    let: {a: 0.5, beta: 0}
    """
CAHN_HILLIARD = """
    equation: u_t = (u^3 - u - 0.01*u_xx)_xx
    domain: [0, 1]
    boundary: {all: [u_x = 0, u_xxx = 0]}
    initial: 0.1 + a*(0.1*cos(2*pi*x) + 0.05*cos(pi*x))
    time: 0.3
    monitor: {mass: integral(u)}
    let: {a: 1}
    """
LAYERS = """
    equation: eps^2*u'''' - u'' = 1
    domain: [0, 1]
    boundary: [u(0) = 0, u'(0) = 0, u(1) = 0, u'(1) = 0]
    exact: x*(1 - x)/2 + eps/2*(exp(-x/eps) + exp((x - 1)/eps) - 1 - exp(-1/eps))/(1 - exp(-1/eps))
    let: {eps: 1e-3}
    """
FOUNDATION = """
    equation: eps^4*u'''' + 4*u = 4
    domain: [0, 1]
    boundary: {all: [u = 0, u_xx = 0]}
    exact: 1 - exp(-x/eps)*cos(x/eps) - exp((x - 1)/eps)*cos((1 - x)/eps)
    let: {eps: 1e-3}
    """


def evolution(equation, boundary, initial="0", time=1, domain="[0, 1]"):
    return (f"equation: {equation}\ndomain: {domain}\nboundary: {boundary}\ninitial: {initial}\n"
            f"time: {time}\n")


def monitor(result, name):
    return result.column(name, "monitors.csv")[-1]


@pytest.mark.parametrize("arguments, shear", [("", 0.3320573362), ("a=1 beta=1", 1.2325876568)])
def test_the_wall_shear_of_blasius_and_of_hiemenz_has_the_digits_of_the_tolerance(
        mora, arguments, shear):
    assert monitor(mora("solve", BLASIUS, arguments), "shear") == approx(shear, abs=1e-6)


def test_falkner_and_skan_near_separation_get_the_attached_flow_without_a_guess(mora):
    assert monitor(mora("solve", BLASIUS, "a=1 beta=-0.18"), "shear") == approx(0.128636, abs=2e-6)


def test_free_convection_at_a_wall_couples_orders_three_and_two(mora):
    """The values are those of SciPy's solve_bvp."""
    result = mora("solve", """
        unknowns: [F, H]
        equation: [F''' + 3*F*F'' - 2*F'^2 + H = 0, H'' + 3*0.72*F*H' = 0]
        domain: [0, 12]
        boundary: [F(0) = 0, F'(0) = 0, H(0) = 1, F'(12) = 0, H(12) = 0]
        monitor: {shear: F''(0), heat: H'(0)}
        """)
    assert monitor(result, "shear") == approx(0.676019248, abs=1e-6)
    assert monitor(result, "heat") == approx(-0.504633942, abs=1e-6)


@pytest.mark.parametrize("equation, domain, boundary, exact, time", [
    ("u_t + u*u_x + 4.84e-4*u_xxx = 0", "[0, 2]", "{left: u = w, right: [u = w, u_x = w_x]}",
     "0.9*sech(sqrt(0.3/4.84e-4)/2*(x - 0.3*t) - 6)^2", 3),
    ("u_t + u*u_x + u_xxx - u_xxxxx = 0", "[-50, 50]", "periodic",
     "105/169*sech((x - 36/169*t)/(2*sqrt(13)))^4", 20),
    ("u_t + u_xxxxt + u_x + u*u_x + u_xxx = 0", "[-70, 100]", "{all: [u = 0, u_x = 0]}",
     "35/312*(sqrt(313) - 13)*sech(sqrt(2*sqrt(313) - 26)/24*(x - (1/2 + sqrt(313)/26)*t))^4", 20),
    ("u_t + u*u_x + u_xx + u_xxxx = 0", "[-30, 30]", "{all: [u = w, u_x = w_x]}",
     "5 + 15/19*sqrt(11/19)*(11*tanh(sqrt(11/76)*(x - 5*t + 12))^3"
     " - 9*tanh(sqrt(11/76)*(x - 5*t + 12)))", 4)])
def test_travelling_waves_meet_the_tolerance_with_an_honest_estimate(
        mora, equation, domain, boundary, exact, time):
    summary = mora("solve", evolution(equation, boundary, "w", time, domain)
                   + f"exact: w\nlet:\n  w: {exact}\n").summary
    assert summary["error_max"] < 1.2 * summary["by_unknown"]["u"]["error_allowed"]
    assert summary["error_estimate"] == approx(summary["error_max"], rel=0.3)


def test_the_steps_of_a_soliton_do_not_chase_the_fast_waves_of_the_mesh(mora):
    problem = evolution("u_t + u_xxx = 6*u*u_x", "periodic", "-2*sech(x)^2", 2, "[-20, 20]")
    result = mora("solve", problem, "-degree 7 -move_knots 0 -at_x 8 -at_t 2")
    assert result.column("u") == approx([-2], abs=5e-6) and result.summary["steps"] < 400


@pytest.mark.parametrize("problem, places, values", [
    (CAHN_HILLIARD, "0.2,0.5 -at_t 0.3", [0.5935515867, -0.8112591211]),
    (evolution("u_t + (u^3*u_xxx)_x = 0", "{all: [u_x = 0, u_xxx = 0]}", "1 + 0.8*cos(pi*x)",
               0.005), "0,1 -at_t 0.005", [1.5291021, 0.2609718]),
    (evolution("u_t = 0.3*u - (u + 2*u_xx + u_xxxx) - u^3", "periodic",
               "0.5*cos(0.3*pi*x) + 0.2*sin(pi*x/10)", 10, "[0, 20]"), "1,5 -at_t 10",
     [0.3656019810, -0.0006742086])])
def test_cahn_hilliard_a_thin_film_and_swift_hohenberg_agree_with_a_fourier_method(
        mora, problem, places, values):
    assert mora("solve", problem, f"-at_x {places}").column("u") == approx(values, abs=3e-6)


@pytest.mark.parametrize("equations, conditions, initial", [
    ("[u_t = -w_xx, w = u_xx]", "[u = 0, w = 0]", "sin(x)"),
    ("[u_t = 2*w, w - w_xx = -u]", "[w = 0]", "{u: sin(x)}"),
    ("[u_t = u_xx + u + w(t - 1)/e, w = -u]", "[u = 0]", "{u: exp(-t)*sin(x)}")])
def test_an_unknown_that_follows_from_the_others_needs_no_start(
        mora, equations, conditions, initial):
    problem = "unknowns: [u, w]\n" + evolution(equations, f"{{all: {conditions}}}", initial, 0.5,
                                               "[0, pi]")
    assert mora("solve", problem, "-at_x 1 -at_t 0.5").column("u") == approx(
        [math.sin(1) * math.exp(-0.5)], abs=2e-6)


def test_an_unknown_with_a_rate_needs_its_start(mora):
    problem = "unknowns: [u, w]\n" + evolution("[u_t = w, w_t = u_xx]", "{all: u = 0}", "{u: 0}")
    assert "as in {w: ...}" in mora("check", problem, status=2).stderr


def test_no_flux_conditions_conserve_the_mass_on_the_coarsest_mesh(mora):
    result = mora("solve", CAHN_HILLIARD, "-elements 6 -degree 3 -steps 60")
    masses = result.column("mass", "monitors.csv")
    assert masses == approx([masses[0]] * len(masses), abs=1e-12)


def test_cahn_hilliard_resumes_on_two_ranks(mora):
    options = "-at_x 0.2,0.5 -at_t 0.3"
    result = resume(mora, CAHN_HILLIARD, options, interrupt(mora, CAHN_HILLIARD, options), ranks=2)
    assert result.column("u") == approx([0.5935515867, -0.8112591211], abs=3e-6)


def test_a_start_that_misses_its_conditions_follows_the_fourier_series(mora):
    problem = evolution("u_t + u_xxxx = 0", "{all: [u = 0, u_xx = 0]}", "1", 0.01)
    series = sum(4 / (n * math.pi) * math.sin(0.3 * n * math.pi)
                 * math.exp(-0.01 * (n * math.pi)**4) for n in range(1, 9, 2))
    assert mora("solve", problem, "-at_x 0.3 -at_t 0.01").column("u") == approx([series], abs=2e-6)


def test_a_released_beam_meets_the_tolerance_and_its_rate_fewer_digits(mora):
    """The n-th mode has the amplitude n^-5 in u, and so n^-3 in u_t."""
    problem = evolution("u_tt + u_xxxx = 0", "{all: [u = 0, u_xx = 0]}",
                        "{u: x - 2*x^3 + x^4, u_t: 0}", 0.5)
    result = mora("solve", problem, "-at_x 0.3 -at_t 0.5")
    modes = [((n * math.pi)**2, 96 / (n * math.pi)**5 * math.sin(0.3 * n * math.pi))
             for n in range(1, 999, 2)]
    assert result.column("u") == approx([sum(a * math.cos(w / 2) for w, a in modes)], abs=6e-7)
    assert result.column("u_t") == approx([sum(-a * w * math.sin(w / 2) for w, a in modes)],
                                          abs=1e-2)


def test_a_stepped_cantilever_is_exact_with_knots_at_its_jumps(mora):
    """By Mohr's integral, the tip sinks by that of (1 - x)^3 / (2 EI)."""
    result = mora("solve", """
        equation: (if(x < 0.4, 2, 1)*u'')'' = 1
        domain: [0, 1]
        boundary: [u(0) = 0, u'(0) = 0, u''(1) = 0, u'''(1) = 0]
        monitor: {tip: u(1), shear: u'''(0)}
        """)
    assert monitor(result, "tip") == approx((1 + 0.6**4) / 16, abs=1e-12)
    assert monitor(result, "shear") == approx(-0.5, abs=1e-9)


@pytest.mark.parametrize("conditions, centre, ranks", [
    ("[u = 0, u_n = 0]", 0.00126532, 2), ("[u = 0, laplace(u) = 0]", 0.00406235, 1)])
def test_square_plates_sink_as_in_the_tables(mora, conditions, centre, ranks):
    problem = ("equation: laplace(laplace(u)) = 1\ndomain: {x: [0, 1], y: [0, 1]}\n"
               f"boundary: {{all: {conditions}}}\n")
    result = mora("solve", problem, "-at_x 0.5 -at_y 0.5", ranks=ranks)
    assert result.column("u") == approx([centre], abs=1e-8)


@pytest.mark.parametrize("problem", [LAYERS, FOUNDATION])
def test_the_plain_command_finds_thin_layers(mora, problem):
    summary = mora("solve", problem, "eps=1e-7").summary
    assert summary["error_max"] < summary["by_unknown"]["u"]["error_allowed"]
    assert summary["error_estimate"] == approx(summary["error_max"], rel=0.3)


def test_shishkin_meshes_converge_uniformly_on_a_fourth_order_layer(mora):
    """The error of quintics falls at least like (ln N / N)^6."""
    errors = [[mora("solve", FOUNDATION, f"-mesh shishkin -elements {n} eps={eps}")
               .summary["error_max"] for n in (256, 512)] for eps in (1e-3, 1e-8)]
    assert errors[0] == approx(errors[1], rel=0.01)
    assert 6 * math.log2(2 * 8 / 9) < math.log2(errors[0][0] / errors[0][1]) < 6
    assert "use -mesh shishkin" in mora("solve", LAYERS, "-elements 16").stderr


@pytest.mark.parametrize("tolerance", [1e-9, 1e-11])
def test_a_sixth_order_problem_meets_a_tight_tolerance_in_spite_of_rounding(mora, tolerance):
    summary = mora("solve", """
        equation: u_xxxxxx = u
        domain: [0, 1]
        boundary: {left: [u = 0, u_xx = 0, u_xxxx = 0], right: [u = 0, u_x = 0, u_xx = 0]}
        exact: exp(x)*cos(15*x)
        manufacture: true
        """, f"-tol {tolerance}").summary
    assert summary["error_max"] < summary["by_unknown"]["u"]["error_allowed"]


def test_a_mesh_too_fine_for_its_order_is_named_and_the_remedy_works(mora):
    problem = """
        equation: u_xxxxxx = u
        domain: [0, 1]
        boundary: {left: [u = 0, u_x = 0, u_xx = 0], right: [u_xxx = 0, u_xxxx = 0, u_xxxxx = 0]}
        exact: exp(x)
        """ + "manufacture: true\n"
    message = mora("solve", problem, "-elements 2000", status=1).stderr
    assert "h^-6, so take fewer -elements of a higher -degree" in message
    assert mora("solve", problem, "-elements 4 -degree 9").summary["error_max"] < 1e-9


CLAMPED = "{all: [u = 0, u_x = 0]}"


@pytest.mark.parametrize("problem, root, verdict", [
    (evolution("u_t + u*u_x + u_xx + 0.8*u_xxxx = 0", "periodic", domain="[0, 2*pi]"), 0.2,
     "unstable"),
    (CAHN_HILLIARD.replace("a: 1", "a: 0"), 4 * math.pi**2 * (0.97 - 0.04 * math.pi**2),
     "unstable"),
    (evolution("u_t + u_xxxx = 0", CLAMPED), -4.730040744862704**4, "stable"),
    (evolution("u_t = u_xxxxxx + u/2", "{all: [u = 0, u_xx = 0, u_xxxx = 0]}", domain="[0, pi]"),
     -0.5, "stable"),
    (evolution("u_tt + 0.2*u_t + u_xxxx = 0",
               "{left: [u = 0, u_x = 0], right: [u_xx = 0, u_xxx = 0]}", "{u: 0, u_t: 0}"),
     -0.1, "stable")])
def test_stability_finds_the_rightmost_root(mora, problem, root, verdict):
    summary = mora("stability", problem).summary
    assert summary["roots"][0]["re"] == approx(root, rel=1e-7) and summary["verdict"] == verdict


def test_a_delayed_fourth_derivative_that_outweighs_the_present_one_is_unstable(mora):
    """The roots of the high modes tend to those of 1 + 1.2 exp(-s) = 0."""
    problem = evolution("u_t + u_xxxx + 1.2*u_xxxx(t - 1) = 0", CLAMPED)
    result = mora("stability", problem, "-elements 8")
    assert result.summary["verdict"] == "unstable" and f"{math.log(1.2):.7g}" in result.stdout


def test_a_clamped_column_buckles_at_eulers_load(mora):
    problem = evolution("u_t + u_xxxx + P*u_xx = 0", CLAMPED) + "let: {P: 30}\n"
    summary = mora("stability", problem, "-critical P:30:50 -elements 16").summary
    assert summary["critical"] == approx(4 * math.pi**2, rel=1e-6)


def test_check_tells_a_wrong_exact_solution_of_a_fourth_order_problem(mora):
    assert "solves the problem" in mora("check", LAYERS, "eps=0.1").stdout
    wrong = LAYERS.replace("+ eps/2*", "+ eps/3*")
    assert "does not solve" in mora("check", wrong, "eps=0.1", status=1).stderr


@pytest.mark.parametrize("equation, boundary, message", [
    ("u_t = u_xxxx", CLAMPED, "check the sign of the fourth derivative"),
    ("u_t + u_xxxxxx = 0", "periodic", "check the sign of the sixth derivative"),
    ("u_tt = u_xx + u_xxxx", "periodic", "check the sign of the fourth derivative"),
    ("u_t + u_xx + u_xxx = 0", "periodic", "check the sign of the second derivative"),
    ("u_t + u_xxx = 0", CLAMPED, "it takes 1, and 'right' takes 2; remove this one"),
    ("u_t + u_xxx = 0", "{left: [u = 0, u_x = 0], right: u = 0}", "move this one there"),
    ("u_t + u_xxxxx = 0", "{left: [u = 0, u_x = 0], right: [u = 0, u_x = 0, u_xx = 0]}",
     "it takes 2, and 'left' takes 3"),
    ("u_t + u_xxxx = 0", "{all: u = 0}", "missing: the order in x is 4"),
    ("u_t + u_xxxx = 0", "{left: [u = 0, u_x = 0, u_xx = 0], right: u = 0}", "takes half"),
    ("u_t + u_xxxx = 0", "{all: [u = 0, u = 1]}", "repeats or contradicts"),
    ("u_t + u_xxxx = 0", "{all: [u = 0, u_xxxx = 0]}", "a fourth derivative in a boundary"),
    ("u_t + u_xxxx^3 = 0", CLAMPED, "nonlinear in its highest derivative"),
    ("u_t + (if(x < 0.5, 1, 2)*u)_xxxx = 0", CLAMPED, "more than half of the derivatives")])
def test_what_is_ill_posed_or_not_supported_is_refused_at_its_place(
        mora, equation, boundary, message):
    initial = "{u: 0, u_t: 0}" if "u_tt" in equation else "0"
    stderr = mora("check", evolution(equation, boundary, initial), status=2).stderr
    assert message in stderr and "problem.yaml:" in stderr


def test_a_fifth_derivative_in_a_box_is_refused(mora):
    problem = evolution("u_t = laplace(laplace(u))_x", "periodic", domain="{x: [0, 1], y: [0, 1]}")
    assert "in a box, a fifth derivative" in mora("check", problem, status=2).stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_cahn_hilliard_in_a_square_is_solved_by_modes_and_agrees_with_its_system(mora, ranks):
    result = mora("solve", """
        equation: u_t = laplace(u^3 - u - 0.01*laplace(u))
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: [u_n = 0, dn(laplace(u)) = 0]}
        initial: 0.1*cos(2*pi*x)*cos(pi*y) + 0.05*cos(3*pi*y)
        time: 0.1
        """, "-tol 1e-4 -at_x 0.1 -at_y 0.2 -at_t 0.1 -log_view", ranks)
    assert "MoraModalSolve" in result.stdout and "MatLUFactor" not in result.stdout
    assert result.column("u") == approx([0.500702956], abs=1e-4)


@pytest.mark.parametrize("centre", ["", "left: u' = 0, ", "left: [u' = 0, u''' = 0], "])
def test_a_hinged_circular_plate_needs_no_conditions_at_its_centre(mora, centre):
    result = mora("solve", f"""
        equation: u'''' + 2*u'''/r - u''/r^2 + u'/r^3 = 64
        domain: {{r: [0, 1]}}
        boundary: {{{centre}right: [u = 0, u'' + 0.3*u'/r = 0]}}
        monitor: {{sag: u(0)}}
        """)
    assert monitor(result, "sag") == approx(5.3 / 1.3, abs=1e-9)


def test_a_round_film_keeps_its_volume_and_agrees_with_its_system(mora):
    common = """
        domain: {r: [0, 2]}
        initial: {h: 0.3 + exp(-8*r^2)}
        time: 0.1
        monitor: {volume: integral(r*h), top: h(0)}
        """
    direct = mora("solve", common + """unknowns: [h]
        equation: h_t + (r*h^3*(h_rr + h_r/r)_r)_r/r = 0
        boundary: {right: [h_r = 0, (h_rr + h_r/r)_r = 0]}
        """)
    system = mora("solve", common + """unknowns: [h, p]
        equation: [h_t + (r*h^3*p_r)_r/r = 0, p = h_rr + h_r/r]
        boundary: {right: [h_r = 0, p_r = 0]}
        """)
    assert monitor(direct, "volume") == approx(0.6625, abs=1e-9)
    assert monitor(direct, "top") == approx(monitor(system, "top"), abs=2e-6)
