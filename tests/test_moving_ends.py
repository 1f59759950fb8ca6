"""Intervals whose ends move: as formulas in t, or as scalars that the solution determines."""
import math
import struct

import numpy as np
import pytest

# u = exp(1 + t - x) and s = 1 + t.
STEFAN = """
    equation: [u_t = u_xx, s_t = -u_x(s)]
    scalars: [s]
    domain: [0, s]
    boundary: {left: u = exp(t + 1), right: u = 1}
    initial: {u: exp(s - x), s: 1}
    time: 1
    """
EXACT = "exact: {u: exp(1 + t - x), s: 1 + t}\n"
GROWING = """
    equation: u_t = u_xx
    domain: [a, b]
    boundary: [u_x(a) = -exp(t - a), u(b) = exp(t - b)]
    exact: exp(t - x)
    time: 1
    let: {a: -sin(t), b: 1 + t^2}
    """
OXYGEN = """
    equation: u_t = u_xx - 1
    scalars: [s]
    domain: [0, s]
    boundary: {left: u_x = 0, right: [u = 0, u_x = 0]}
    initial: {u: (1 - x)^2/2, s: 1}
    time: 0.18
    """
# The nutrient is c = R sinh(r)/(r sinh(R)), so R' = coth(R) - 1/R - c0 R/3.
TUMOUR = """
    equation: ["(r^2*c_r)_r/r^2 = c", "R^2*R' = integral((c - c0)*r^2, r, 0, R)"]
    scalars: [R]
    domain: {r: [0, R]}
    boundary: {left: c_r = 0, right: c = 1}
    initial: {c: 1, R: 3}
    time: 2
    let: {c0: 0.6}
    """


def tumour_rate(radius):
    return 1 / math.tanh(radius) - 1 / radius - 0.2 * radius


def bisect(f, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if f(middle) * f(low) > 0 else (low, middle)
    return low


def within_tolerance(result, size):
    return result.summary["error_max"] < 1e-6 * (size + 1)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_stefan_front_is_followed_and_places_beyond_it_are_nan(mora, ranks):
    result = mora("solve", STEFAN, "-at_x -1,0.5,1,1.5,3 -at_t 0,1", ranks)
    nan, e = math.nan, math.e
    wanted = [nan, e ** 0.5, 1, nan, nan, nan, e ** 1.5, e, e ** 0.5, nan]
    assert result.column("u") == pytest.approx(wanted, abs=4e-6, nan_ok=True)
    assert result.column("s") == pytest.approx([1] * 5 + [2] * 5, abs=2e-6)


def test_default_places_and_vtk_files_span_the_domain_of_each_time(mora):
    result = mora("solve", STEFAN, "-at_t 0.5 -vtk")
    x = np.array(result.column("x"))
    assert x == pytest.approx(np.linspace(0, 1.5, 101), abs=2e-6)
    assert result.column("u") == pytest.approx(np.exp(1.5 - x), abs=5e-6)
    raw = (result.folder / "solution-0000.vtr").read_bytes().split(b'"raw">\n_')[1]
    places = np.frombuffer(raw, float, struct.unpack("Q", raw[:8])[0] // 8, 8)
    assert places[[0, -1]] == pytest.approx([0, 1.5], abs=2e-6)


@pytest.mark.parametrize("old, new", [
    ("[u_t = u_xx, s_t = -u_x(s)]", "[u_t = u_xx, \"s'(t) = -u_x(s(t), t)\"]"),
    ("{left: u = exp(t + 1), right: u = 1}", '["u(0, t) = exp(t + 1)", "u(s, t) = 1"]'),
    ("s_t = -u_x(s)", "(integral(u))_t = -u_x(0)"),
    ("s_t = -u_x(s)", "integral(u) = exp(1 + t) - 1"),
    ("s_t = -u_x(s)", "\"s = 1 - integral(u_x(s(r), r), r, 0, t)\""),
    ("s_t = -u_x(s)", "u_x(s) = -1"),
    ("s_t = -u_x(s)", "s_t = u(s/2)*exp(-s/2)"),
    ("s_t = -u_x(s)", "\"s_t = integral(exp(y)*u(y), y, 0, s)/integral(exp(1 + t), y, 0, s)\""),
    ("right: u = 1", "right: u = u(t - 0.5)"),
    ("right: u = 1", "right: u_x = -u^2")])
def test_other_spellings_and_laws_give_the_same_front(mora, old, new):
    result = mora("solve", STEFAN.replace(old, new) + EXACT)
    assert within_tolerance(result, math.e ** 2) and not result.stderr


@pytest.mark.parametrize("conditions", ["u = 1, s_t = -u_x", "u_x = -1, s_t = u"])
def test_the_law_of_the_front_may_stand_on_its_side(mora, conditions):
    problem = STEFAN.replace(", s_t = -u_x(s)", "").replace("u = 1}", f"[{conditions}]}}")
    assert within_tolerance(mora("solve", problem + EXACT), math.e ** 2)


@pytest.mark.parametrize("problem, order", [(GROWING, 4), (STEFAN + EXACT, 3)],
                         ids=["known", "free"])
def test_cubic_splines_keep_their_order_in_space(mora, problem, order):
    rows = mora("sweep", problem, "-degree 3 elements=8,16,32 -ts_type radau -steps 40")
    errors = rows.column("error_max", "table.csv")
    assert math.log2(errors[1] / errors[2]) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("scheme, order", [("beuler", 1), ("cn", 2)])
def test_the_schemes_keep_their_order_in_time(mora, scheme, order):
    rows = mora("sweep", STEFAN + EXACT, f"-degree 7 -elements 4 -ts_type {scheme} steps=40,80")
    errors = rows.column("error_max", "table.csv")
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


def test_errors_are_measured_at_the_same_place(mora):
    """An `exact` whose end is 0.1 too far has the right u at each x, and only s is wrong."""
    summary = mora("solve", STEFAN + EXACT.replace("s: 1 + t", "s: 1.1 + t")).summary
    assert summary["error_max"] == pytest.approx(0.1, abs=1e-5)
    assert summary["final_error_l2"] == pytest.approx(0.1 * math.sqrt(2), abs=1e-5)


def test_check_tells_a_true_solution_from_a_false_one(mora):
    assert mora("check", STEFAN + EXACT).summary["residual"] < 1e-12
    assert "does not solve" in mora("check", STEFAN.replace("-u_x(s)", "-u_x(0)") + EXACT,
                                    status=1).stderr


@pytest.mark.parametrize("problem", [
    STEFAN, STEFAN.replace("[0, s]", "[0, 1 + t]").replace("u_x(s)", "u_x(1 + t)")],
    ids=["free", "known"])
def test_monitors_read_fixed_places_while_those_are_inside(mora, problem):
    result = mora("solve", problem + """monitor: {probe: u(1.5), slope: "u_x(s - 0.25, t)",
        part: "integral(u, x, 0.5, 1.5)", heat: integral(u)}""", "-tol 1e-8")
    t = np.array(result.column("t", "monitors.csv"))
    inside = np.where(t < 0.5, math.nan, 1)
    for name, wanted in [("probe", inside * np.exp(t - 0.5)), ("heat", np.exp(1 + t) - 1),
                         ("part", inside * np.exp(t) * 2 * math.sinh(0.5)),
                         ("slope", -np.exp(0.25 + 0 * t))]:
        sure = abs(t - 0.5) > 1e-6
        assert np.array(result.column(name, "monitors.csv"))[sure] == pytest.approx(
            wanted[sure], abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("problem", [
    OXYGEN, OXYGEN.replace("u_t = u_xx - 1", "[u_t = u_xx - 1, u(s) = 0]")
    .replace("[u = 0, u_x = 0]", "u_x = 0")], ids=["conditions", "equation"])
def test_oxygen_is_consumed_as_in_the_tables_of_the_crank_gupta_problem(mora, problem):
    result = mora("solve", problem, "-at_x 0 -at_t 0.04,0.1,0.18")
    assert result.column("s") == pytest.approx([0.99918, 0.93502, 0.50133], abs=1e-5)
    assert result.column("u")[0] == pytest.approx(0.5 - 2 * math.sqrt(0.04 / math.pi), abs=1e-6)


def test_a_run_stops_when_the_oxygen_is_used_up(mora):
    result = mora("solve", OXYGEN.replace("0.18", "0.3"), "-at_x 0 -at_t 0.1,0.25", status=1)
    assert "the ends of the domain meet at about t = 0.19743" in result.stderr
    assert result.column("s") == pytest.approx([0.93502], abs=1e-5)


@pytest.mark.parametrize("options", ["", "-elements 8 -steps 7"])
def test_known_ends_that_meet_stop_the_run(mora, options):
    problem = GROWING.replace("a: -sin(t), b: 1 + t^2", "a: t, b: 1 - t")
    message = mora("solve", problem, options, status=1).stderr
    assert "the ends of the domain meet" in message
    assert float(message.split("t = ")[1].split(":")[0]) == pytest.approx(0.5, abs=1e-5)


def test_a_domain_that_decays_exponentially_does_not_stop_the_run(mora):
    problem = GROWING.replace("a: -sin(t), b: 1 + t^2", "a: 0, b: exp(-12*t)")
    assert within_tolerance(mora("solve", problem), math.e)


def test_a_population_spreads_between_two_free_ends(mora):
    """The values are from Chebyshev collocation on 41 points, integrated by SciPy's Radau."""
    result = mora("solve", """
        equation: [u_t = u_xx + u*(1 - u), "g' = -2*u_x(g)", "h' = -2*u_x(h)"]
        scalars: [g, h]
        domain: [g, h]
        boundary: [u(g) = 0, u(h) = 0]
        initial: {u: (x + 1)*(2 - x)*(x + 2)/5, g: -1, h: 2}
        time: 3
        """, "-at_x 0 -at_t 3")
    assert result.column("g") + result.column("h") == pytest.approx([-2.9624735, 4.1699565],
                                                                    abs=5e-6)


def test_a_tumour_grows_by_the_integral_of_its_nutrient(mora):
    radius = mora("solve", TUMOUR, "-at_x 0 -at_t 2").column("R")[0]
    nodes, weights = np.polynomial.legendre.leggauss(20)
    rates = [tumour_rate(3 + (radius - 3) * (node + 1) / 2) for node in nodes]
    assert (radius - 3) / 2 * np.sum(weights / rates) == pytest.approx(2, abs=1e-4)


def test_the_root_of_a_dormant_tumour_is_that_of_its_radius(mora):
    radius = bisect(tumour_rate, 3, 5)
    result = mora("stability", TUMOUR, "-roots 1 -elements 16 -degree 5")
    assert result.column("r")[-1] == pytest.approx(radius, abs=1e-6)
    assert result.summary["roots"][0]["re"] == pytest.approx(
        radius ** -2 - math.sinh(radius) ** -2 - 0.2, abs=1e-6)


def test_the_length_of_a_steady_problem_is_found(mora):
    """u = cosh(s - x) - 1"""
    result = mora("solve", """
        equation: u'' = 1 + u
        scalars: [s]
        domain: [0, s]
        boundary: [u(0) = 1, u(s) = 0, u'(s) = 0]
        initial: {u: (1 - x/s)^2, s: 1}
        """, "-at_x 1,2")
    length = math.acosh(2)
    assert result.column("s")[0] == pytest.approx(length, abs=2e-6)
    assert result.column("u") == pytest.approx([math.cosh(length - 1) - 1, math.nan], abs=2e-6,
                                               nan_ok=True)


def test_a_front_from_no_length_is_refused_and_both_remedies_work(mora):
    problem = STEFAN.replace("exp(t + 1)", "2").replace("exp(s - x), s: 1", "2 - x/s, s: 0")
    assert "give it a tiny one" in mora("solve", problem, status=2).stderr
    speed = bisect(lambda k: k * math.exp(k * k) * math.erf(k) - math.pi ** -0.5, 0, 1)
    result = mora("solve", problem.replace("s: 0", "s: 1e-6"), "-at_x 0 -at_t 1")
    assert result.column("s") == pytest.approx([2 * speed], abs=2e-6)
    known = GROWING.replace("a: -sin(t), b: 1 + t^2", "a: 0, b: sqrt(t)")
    assert "time: [1e-6, 1]" in mora("solve", known, status=2).stderr
    assert within_tolerance(mora("solve", known.replace("time: 1", "time: [1e-6, 1]")), math.e)


def test_a_wave_function_follows_an_expanding_well(mora):
    assert within_tolerance(mora("solve", """
        equation: i*u_t = -u_xx
        domain: [0, L]
        boundary: {all: u = 0}
        exact: sqrt(2/L)*exp(i*x^2/(4*L) - i*pi^2*t/L)*sin(pi*x/L)
        time: 0.5
        let: {L: 1 + t}
        """), 2 ** 0.5)


def test_a_string_drives_a_piston(mora):
    """u = sin(x - t), and s = 1 + t²/8."""
    result = mora("solve", """
        equation: [u_tt = u_xx, s_tt = u_x(s) - cos(s - t) + 1/4]
        scalars: [s]
        domain: [0, s]
        boundary: {all: u = sin(x - t)}
        initial: {u: sin(x), u_t: -cos(x), s: 1, s_t: 0}
        time: 1
        """, "-at_x 1 -at_t 1")
    assert result.column("u") + result.column("s") == pytest.approx([0, 1.125], abs=2e-6)
    assert result.column("Du_t") == pytest.approx([-1 + 0.25 / 1.125], abs=2e-6)


@pytest.mark.parametrize("equation, conditions", [
    ("u_t = -u_xxxx + 2*u", "u = exp(1 + t - x), u_xx = exp(1 + t - x)"),
    ("u_t = (u*u_x)_x + u - 2*u^2", "u_x = -exp(1 + t - x)")])
def test_higher_derivatives_and_fluxes_are_transformed(mora, equation, conditions):
    problem = STEFAN.replace("u_t = u_xx", equation).replace(
        "{left: u = exp(t + 1), right: u = 1}", f"{{all: [{conditions}]}}")
    assert within_tolerance(mora("solve", problem.replace("time: 1", "time: 0.5") + EXACT),
                            math.e ** 1.5)


@pytest.mark.parametrize("term, value, more", [
    ("u(t - 0.5)", "exp(0.5 + t - x)", "outside: exp(1 + t - x)\n"),
    ("u(x*s(t - 0.5)/s, t - 0.5)", "exp((0.5 + t)*(1 - x/(1 + t)))", ""),
    ("u(s(t - 0.5), t - 0.5)", "1", ""),
    ("u(x - s/10)", "exp(1.1*(1 + t) - x)", "outside: exp(1 + t - x)\n"),
    ("integral(u(y, t - 0.5), y, 0, s(t - 0.5))", "exp(0.5 + t) + (-1)", ""),
    ("integral(u(y), y, 0, x)", "exp(1 + t)*(1 - exp(-x))", ""),
    ("caputo(s, 0.5)", "2*sqrt(t/pi)", "")])
def test_the_past_and_integrals_are_read_in_the_true_places(mora, term, value, more):
    problem = STEFAN.replace("u_t = u_xx", f'"u_t = u_xx + {term} - ({value})"').replace(
        "initial: {u: exp(s - x), s: 1}\n", EXACT)
    assert within_tolerance(mora("solve", problem + more), math.e ** 2)


def test_a_delayed_value_beyond_the_end_is_that_of_outside(mora):
    """Up to t = 1 the delayed value is 1 where x < 1, and 5 on the ground that was gained since."""
    result = mora("solve", """
        equation: [u_t = u_xx, "p_t = u(1.5, t - 1) + u(0.5, t - 1)", s_t = 1]
        scalars: [p, s]
        domain: [0, s]
        boundary: {all: u = 1}
        initial: {u: 1, p: 0, s: 1}
        outside: 5
        time: 2
        """, "-at_x 0 -at_t 1,2")
    assert result.column("p") == pytest.approx([6, 10], abs=1e-5)


def test_a_run_with_a_moving_end_is_resumed_from_its_checkpoint(mora, tmp_path):
    out = tmp_path / "run"
    mora("solve", STEFAN, "-checkpoint_steps 2 -ts_max_steps 7", status=1, out=out)
    result = mora("solve", STEFAN, out=out)
    t, x = np.array(result.column("t")), np.array(result.column("x"))
    assert "resumed" in result.stdout
    assert x[100::101] == pytest.approx(1 + t[100::101], abs=3e-6)
    assert result.column("u") == pytest.approx(np.exp(1 + t - x), abs=8e-6)


@pytest.mark.parametrize("old, new, words", [
    (", s: 1}", "}", "this end needs a start"),
    ("s: 1}", "s: -1}", "the smaller first"),
    ("[0, s]", "[0, u]", "list its unknown under 'scalars'"),
    ("[0, s]", "[0, s(t - 1)]", "present values of scalars"),
    ("[0, s]", "[0, s + floor(t)]", "cannot jump"),
    ("[0, s]", "{x: [0, s], y: [0, 1]}", "on an interval only"),
    ("u_x(s)", "u_x(0.5)", "fixed fractions"),
    ("= u_xx", "= u_xx + u(x - 0.1)", "fixed fractions"),
    ("u_x(s)", "u_x(s - 1e-15)", "fixed fractions"),
    ("-u_x(s)", "'-integral(u, x, 0, 0.5)'", "fixed fractions"),
    ("= u_xx", "= u_xx + u(t - 1)", "'outside: 0'"),
    ("u_t = u_xx", "'caputo(u, 0.5) = u_xx'", "at a fixed x"),
    ("= u_xx", "= u_xx + u_xxt", "such as u_xxt"),
    ("= u_xx", "= u_xx + delta(x - 0.5)", "narrow pulse")])
def test_what_cannot_be_computed_is_refused_by_name(mora, old, new, words):
    problem = STEFAN.replace(old, new).replace("s_t = '-", "'s_t = -")
    assert words in mora("solve", problem, status=2).stderr


def test_a_front_starts_with_an_infinite_speed(mora):
    """The similarity solution has s = √t."""
    result = mora("solve", """
        equation: [u_t = u_xx, s_t = -mu*u_x(s)]
        scalars: [s]
        domain: [-15, s]
        boundary: [u_x(-15) = 0, u(s) = 0]
        initial: {u: 1, s: 0}
        time: 1
        let: {mu: sqrt(pi)*erfc(-0.5)*exp(0.25)/2}
        """, "-at_x 0 -at_t 1")
    assert result.column("s") + result.column("u") == pytest.approx([1, 1 - 1 / math.erfc(-0.5)],
                                                                    abs=2e-6)


def test_the_roots_of_a_front_at_rest_include_its_motion(mora):
    """A disturbance sin(k x) decays like exp(-k² t), where k tan k = 1."""
    problem = STEFAN.replace("-u_x(s)", "-u_x(s) - 1").replace("exp(t + 1)", "2")
    roots = [root["re"] for root in mora("stability", problem, "-roots 2").summary["roots"]]
    wanted = [-bisect(lambda k: k * math.tan(k) - 1, low, low + 1) ** 2 for low in (0, 3)]
    assert roots == pytest.approx(wanted, rel=1e-6)
    delayed = problem.replace("u_xx", "u_xx + u - u(t - 1)") + "outside: 1"
    assert "is not decided" in mora("stability", delayed, status=2).stderr


@pytest.mark.parametrize("equation, sharp, smooth", [
    ("u_t = u_xx + f", "exp(-1e10*(x - 1.03)^2)", "exp(-1e4*(x - 1.03)^2)"),
    ("u_t = (f*u_x)_x", "2 + sign(x - 0.53)", "2 + tanh(100*(x - 0.53))")])
def test_sharp_data_at_a_fixed_place_fail_until_they_are_smoothed(mora, equation, sharp, smooth):
    problem = STEFAN.replace("u_t = u_xx", equation).replace("time: 1", "time: 0.05")
    message = mora("solve", f"{problem}let: {{f: {sharp}}}", "-tol 1e-4", status=1).stderr
    assert "at a fixed place" in message and "a hundredth of the domain" in message
    mora("solve", f"{problem}let: {{f: {smooth}}}", "-tol 1e-4")


def test_sources_are_manufactured_between_two_moving_ends(mora):
    table = mora("sweep", """
        equation: [u_t + u*u_x = u_xx + u(t - 0.25) + integral(u^2), s_t = -u_x(s)]
        scalars: [s]
        domain: [-t/2, s]
        boundary: {left: u_x = u, right: u = 0}
        exact: {u: sin(s - x)*exp(-t), s: 1 + t^2}
        outside: sin(1 + t^2 - x)*exp(-t)
        manufacture: true
        time: 1
        """, "-degree 7 -elements 4 -ts_type cn steps=32,64")
    errors = table.column("error_max", "table.csv")
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_new_ground_takes_its_value_from_a_condition(mora):
    """v = t - (x - 1) is the time since the end passed."""
    problem = STEFAN.replace("s_t", "v_t = 1, s_t").replace("s: 1}", "v: 1 - x, s: 1}")
    assert "starts with there" in mora("solve", problem, status=2).stderr
    result = mora("solve", problem.replace("u = 1}", "[u = 1, v = 0]}"), "-at_x 0.5,1.5 -at_t 1")
    assert result.column("v") == pytest.approx([1.5, 0.5], abs=3e-6)


def test_known_ends_allow_a_fixed_place_and_a_delayed_shift(mora):
    terms = "u(0.5) - exp(t - 0.5) + u(x - 0.1, t - 0.2) - exp(t - x - 0.1)"
    problem = GROWING.replace("u_xx", f"u_xx + {terms}") + "outside: exp(t - x)"
    assert within_tolerance(mora("solve", problem), math.exp(1 + math.sin(1)))


@pytest.mark.parametrize("law, domain, conditions, start, moment", [
    ("s' = 2 + u_x(s)", "[s, 1]", "u(s) = 0, u_x(1) = 0", "u: x^2 - 2*x, s: 0", 5 / 6),
    ("s' = u_x(s)", "[0, s]", "u(0) = 1, u(s) = 0", "u: 1 - x, s: 1", 1 / 3)],
    ids=["ablation", "supercooled"])
def test_ends_meet_when_the_balance_of_heat_says(mora, law, domain, conditions, start, moment):
    """First ∫u + s grows at the rate 2; then ∫x u - s²/2 at the rate 1, from -1/3 to 0."""
    message = mora("solve", f"""
        equation: [u_t = u_xx, {law}]
        scalars: [s]
        domain: {domain}
        boundary: [{conditions}]
        initial: {{{start}}}
        time: 2
        """, status=1).stderr
    found = float(message.split("meet at about t = ")[1].split(":")[0])
    assert found == pytest.approx(moment, rel=1e-3)


def test_a_front_is_followed_to_ten_digits(mora):
    summary = mora("solve", STEFAN + EXACT, "-tol 1e-10").summary
    assert summary["error_max"] < 1e-10 * (math.e ** 2 + 1)
