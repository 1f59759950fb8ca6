"""delta: point masses in `initial` and in sources, and impulses, against Green's functions."""
import math

import pytest
from test_checkpoints import interrupt, resume

KERNEL = """
    equation: u_t = u_xx
    domain: [-10, 10]
    boundary: {all: u = 0}
    initial: delta(x - 0.3)
    exact: exp(-(x - 0.3)^2/(4*t))/sqrt(4*pi*t)
    time: 1
    """


def honest(result):
    error, summary = result.summary["error_max"], result.summary
    allowed = min(u["error_allowed"] for u in summary["by_unknown"].values())
    return error < 1.5 * allowed and error < 5 * summary["error_estimate"] + 1e-12


@pytest.mark.parametrize("options, ranks", [("", 1), ("", 2), ("-tol 1e-9", 1)])
def test_a_point_mass_spreads_as_the_heat_kernel(mora, options, ranks):
    result = mora("solve", KERNEL, options, ranks=ranks)
    assert honest(result) and "from t = 0.01 on" in result.stdout
    assert result.summary["max_abs_u"] < 1.01 / math.sqrt(4 * math.pi * 0.01)


def test_the_hump_of_burgers_from_a_point_mass(mora):
    """Whitham's single hump, at the Reynolds number 5."""
    assert honest(mora("solve", """
        equation: u_t + u*u_x = 0.1*u_xx
        domain: [-5, 6]
        boundary: {all: u = 0}
        initial: delta(x)
        exact: sqrt(0.1/(pi*t))*R*exp(-x^2/(0.4*t))/(1 + R/2*erfc(x/sqrt(0.4*t)))
        time: 1
        let: {R: exp(5) - 1}
        """, "-tol 1e-4"))


def test_a_scaled_mass_on_a_periodic_end(mora):
    result = mora("solve", """
        equation: u_t = u_xx
        domain: [0, 2*pi]
        boundary: periodic
        initial: delta(2*x)
        time: 1
        """, "-at_x 1 -at_t 1")
    series = 1 + 2 * sum(math.exp(-k * k) * math.cos(k) for k in range(1, 9))
    assert result.column("u") == pytest.approx([series / (4 * math.pi)], abs=1e-6)


@pytest.mark.parametrize("options", ["", "-steps 15"])
def test_an_impulse_sets_an_oscillator_going(mora, options):
    result = mora("solve", "equation: u_tt + u = delta(t - 1)\ninitial: {u: 0, u_t: 0}\ntime: 3",
                  f"-at_t 3 {options}")
    assert result.column("u") == pytest.approx([math.sin(2)], abs=1e-5)


def test_an_impulse_on_a_rod(mora):
    result = mora("solve", """
        equation: u_t = u_xx + sin(x)*delta(t - 0.5)
        domain: [0, pi]
        boundary: {all: u = 0}
        initial: 0
        time: 1
        """, "-at_x 1 -at_t 1")
    assert result.column("u") == pytest.approx([math.exp(-0.5) * math.sin(1)], abs=2e-6)


def test_delta_is_still_a_name_for_a_parameter(mora):
    result = mora("solve", "equation: u_t = -delta*u\ninitial: 1\ntime: 1\nlet: {delta: 2}",
                  "-at_t 1")
    assert result.column("u") == pytest.approx([math.exp(-2)], abs=1e-6)


@pytest.mark.parametrize("equation, initial, words", [
    ("u_t = u_xx", "delta(x - 0.5)^2", "no meaning"),
    ("u_t = u_xx + sin(delta(x - 0.5))", "0", "no meaning"),
    ("u_t = u_xx", "delta(x - 2)", "outside the domain"),
    ("u_t = u_xx + u*delta(t - 0.5)", "1", "no meaning"),
    ("u_t = u_xx + u_x*delta(x - 0.5)", "0", "no meaning"),
    ("u_t = u_xx + (x < 0.5)*delta(x - 0.5)", "0", "jumps at its place")])
def test_what_has_no_meaning_is_refused(mora, equation, initial, words):
    result = mora("solve", f"""
        equation: {equation}
        domain: [0, 1]
        boundary: {{all: u = 0}}
        initial: {initial}
        time: 1
        """, status=2)
    assert words in result.stderr and "^^^" in result.stderr


GREEN = """
    equation: -u_xx + u = delta(x - 0.3)
    domain: [0, 1]
    boundary: {all: u = 0}
    exact: sinh(min(x, 0.3))*sinh(1 - max(x, 0.3))/sinh(1)
    """


def test_a_run_from_a_point_mass_resumes(mora):
    assert honest(resume(mora, KERNEL, "", interrupt(mora, KERNEL, "", step=5)))


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_source_gives_the_green_function(mora, ranks):
    assert honest(mora("solve", GREEN, ranks=ranks))


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_order_holds_at_a_source(mora, degree):
    coarse, fine = (mora("solve", GREEN, f"-degree {degree} -elements {n}").summary["error_max"]
                    for n in (10, 20))
    assert math.log2(coarse / fine) > degree + 0.8


def test_check_and_manufacture_balance_the_kink(mora):
    assert "solves the problem" in mora("check", GREEN).stdout
    wrong = GREEN.replace("= delta", "= 2*delta")
    assert "point mass" in mora("check", wrong, status=1).stderr
    assert honest(mora("solve", wrong + "manufacture: true"))


def test_a_source_on_a_periodic_end(mora):
    assert honest(mora("solve", """
        equation: -u_xx + u = delta(x)
        domain: [0, 1]
        boundary: periodic
        exact: cosh(x - 0.5)/(2*sinh(0.5))
        """))


def test_a_source_that_is_switched_on(mora):
    assert honest(mora("solve", """
        equation: u_t = u_xx + delta(x)
        domain: [-10, 10]
        boundary: {all: u = 0}
        initial: 0
        exact: if(t > 0, sqrt(t/pi)*exp(-x^2/(4*t)) - abs(x)/2*erfc(abs(x)/sqrt(4*t)), 0)
        time: 1
        """, "-tol 1e-5"))


@pytest.mark.parametrize("factor", ["u^2", "u(0.5)^2", "2*u*integral(u)"])
def test_a_factor_may_hold_the_solution(mora, factor):
    """A tent of height h has the kink 4h, so 4h = h² + 3."""
    result = mora("solve", f"""
        equation: -u_xx = ({factor} + 3)*delta(x - 0.5)
        domain: [0, 1]
        boundary: {{all: u = 0}}
        """, "-at_x 0.5")
    assert result.column("u") == pytest.approx([1], abs=1e-8)


def test_a_delta_well_has_its_bound_state(mora):
    result = mora("stability", """
        equation: u_t = u_xx + 10*u*delta(x)
        domain: [-4, 4]
        boundary: {all: u = 0}
        """, "-elements 128")
    assert result.summary["roots"][0]["re"] == pytest.approx(25, rel=1e-6)


@pytest.mark.parametrize("load, ends, at, expected", [
    ("delta(x - 0.5)", "{all: [u = 0, u_xx = 0]}", 0.5, 1 / 48),
    ("delta(x - 0.3)", "{left: [u = 0, u_x = 0], right: [u_xx = 0, u_xxx = 0]}", 1, 0.09 * 2.7 / 6),
    ("-delta'(x - 0.3)", "{left: [u = 0, u_x = 0], right: [u_xx = 0, u_xxx = 0]}", 1, 0.3 * 0.85)])
def test_a_beam_under_a_point_load_or_a_couple(mora, load, ends, at, expected):
    result = mora("solve", f"equation: u_xxxx = {load}\ndomain: [0, 1]\nboundary: {ends}",
                  f"-at_x {at}")
    assert result.column("u") == pytest.approx([expected], abs=1e-9)


def test_a_source_that_moves_needs_a_given_mesh(mora):
    problem = """
        equation: u_t = u_xx - 2*u + 3*delta(x - t)
        domain: [-15, 15]
        boundary: {all: u = 0}
        exact: if(x < t, exp(x - t), exp(2*(t - x)))
        time: 1
        """
    assert "give -elements" in mora("solve", problem, status=2).stderr
    coarse, fine = (mora("solve", problem, f"-elements {n} -steps {n}").summary["final_error_max"]
                    for n in (150, 600))
    assert fine < 0.02 and fine < coarse / 3


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_point_source_in_a_square(mora, ranks):
    result = mora("solve", """
        equation: -laplace(u) = delta(x - 0.3)*delta(y - 0.4)
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: "u = -log(hypot(x - 0.3, y - 0.4))/(2*pi)"}
        exact: -log(hypot(x - 0.3, y - 0.4))/(2*pi)
        """, "-at_x 0.33,0.8 -at_y 0.4", ranks=ranks)
    expected = [-math.log(r) / (2 * math.pi) for r in (0.03, 0.5)]
    assert result.column("u") == pytest.approx(expected, abs=1e-6)
    assert honest(result) and "but not within 2 % of each axis" in result.stdout
    assert result.summary["max_abs_u"] < 1.001 * -math.log(0.02) / (2 * math.pi)


def test_a_line_in_a_square_that_holds_the_solution(mora):
    assert honest(mora("solve", """
        equation: -laplace(u) = 2*pi/tanh(pi/2)*u*delta(x - 0.5) - (u - g)*delta(x - 0.5)*9
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: u = 0}
        exact: g
        let: {g: sinh(pi*(0.5 - abs(x - 0.5)))*sin(pi*y)}
        """))


def test_a_ring_may_surround_an_axis_but_no_mass_lie_on_it(mora):
    ring = """
        equation: -u_rr - u_r/r = delta(r - 0.5)
        domain: {r: [0, 1]}
        boundary: {right: u = 0}
        exact: -log(max(r, 0.5))/2
        """
    assert honest(mora("solve", ring))
    assert "on an axis" in mora("solve", ring.replace("r - 0.5", "r"), status=2).stderr


def test_a_shifted_value_at_a_mass_wraps_round(mora):
    shifted, fixed = (mora("solve", f"""
        equation: u_t = u_xx + delta(x - 0.25)*{value}
        domain: [0, 1]
        boundary: periodic
        initial: 1 + sin(2*pi*x)
        time: 1
        """, "-at_x 0.25 -at_t 1").column("u") for value in ("u(x - 0.5)", "u(0.75)"))
    assert shifted == pytest.approx(fixed, abs=1e-9)


def test_a_soliton_sits_on_a_point_defect(mora):
    assert honest(mora("solve", """
        equation: i*u_t = -u_xx/2 - delta(x)*u - abs(u)^2*u
        domain: [-15, 15]
        boundary: {all: u = 0}
        exact: 2/cosh(2*abs(x) + atanh(0.5))*exp(2*i*t)
        time: 1
        """))


def test_an_allele_drifts_from_a_known_frequency(mora):
    """The heterozygosity of Wright and Fisher's model decays as exp(-t)."""
    result = mora("solve", """
        equation: p_t = (x*(1 - x)*p)_xx/2
        domain: [0, 1]
        initial: delta(x - 0.3)
        time: 1
        monitor: {H: integral(2*x*(1 - x)*p)}
        """)
    assert result.column("H", "monitors.csv")[-1] == pytest.approx(0.42 / math.e, abs=1e-7)


def test_a_clamped_plate_under_a_point_load(mora):
    """The classical deflection is 0.0056 P a²/D."""
    result = mora("solve", """
        equation: laplace(laplace(w)) = delta(x - 0.5)*delta(y - 0.5)
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: [w = 0, w_n = 0]}
        """, "-at_x 0.5 -at_y 0.5 -tol 1e-4")
    assert result.column("w") == pytest.approx([0.0056], abs=2e-5)
