"""The tolerance holds for each unknown against its own size, at every time, in any units."""
import math

import pytest
from test_tolerance import CLAIMED, cooling_rod


def used(result, name, solution, peak, tolerance=1e-6, floor=None):
    """The largest error in solution.csv over the allowed one. The points must show the size."""
    by_time = {}
    for row in result.rows():
        exact = solution(*(float(row[key]) for key in "xyt" if key in row))
        by_time.setdefault(row.get("t"), []).append((abs(float(row[name]) - exact), abs(exact)))
    floor = floor or tolerance * min(1, peak)
    return max(max(error for error, _ in pairs) / (tolerance * max(s for _, s in pairs) + floor)
               for pairs in by_time.values())


@pytest.mark.parametrize("size, length, time", [
    (1, 1, 1), (2e-7, 1, 1), (1e-20, 1, 1), (1, 1e-6, 1), (1, 1, 1e9), (3e-12, 1e5, 1e-7)])
def test_units_leave_the_digits_alone(mora, size, length, time):
    """Fisher's wave of Ablowitz and Zeppetella."""
    def wave(x, t):
        return size / (1 + math.exp(x / length - 5 * t / time)) ** 2

    problem = f"""
        equation: T*u_t = L^2*u_xx + 6*u*(1 - u/U)
        domain: [-10*L, 20*L]
        boundary: {{all: u = w}}
        initial: w
        time: 2*T
        let: {{U: {size}, L: {length}, T: {time}, w: U/(1 + exp(x/L - 5*t/T))^2}}
        """
    result = mora("solve", problem)
    assert 0.003 < used(result, "u", wave, size) <= CLAIMED
    assert result.summary["steps"] < 150 and result.summary["elements"] < 150


@pytest.mark.parametrize("size", [1e-7, 1e-18])
@pytest.mark.parametrize("on", [0, 0.3])
def test_a_tiny_boundary_value_that_is_switched_on_gets_its_digits(mora, size, on):
    problem = f"""
        equation: u_t = u_xx
        domain: [0, 1]
        boundary: {{all: u = {size}*(t >= {on})}}
        initial: 0
        time: 1
        """
    result = mora("solve", problem, "-at_t 0.31,0.4,1 -at_x 0,0.1,0.5")
    assert used(result, "u", lambda x, t: size * (1 - cooling_rod(x, t - on)), size) <= CLAIMED


@pytest.mark.parametrize("size", [1e-6, 1e-15])
def test_a_small_unknown_is_resolved_beside_a_large_one(mora, size):
    problem = f"""
        equation: [u_t = u_xx, v_t = v_xx/400 - v^2/{size}]
        unknowns: [u, v]
        domain: [0, 1]
        boundary: {{all: [u = 300, v = {size}*sin(20*x + 3*t)]}}
        exact: {{u: 300, v: {size}*sin(20*x + 3*t)}}
        manufacture: true
        time: 1
        """
    result = mora("solve", problem)
    error = used(result, "v", lambda x, t: size * math.sin(20 * x + 3 * t), size)
    figures = result.summary["by_unknown"]["v"]
    assert error <= CLAIMED
    assert figures["max_abs"] == pytest.approx(size, rel=1e-2)
    assert error / 3 < figures["error_estimate"] / figures["error_allowed"] <= 1


@pytest.mark.parametrize("size", [1e-7, 1e-16])
def test_a_small_steady_unknown_has_its_layer_resolved(mora, size):
    problem = f"""
        equation: [u'' = 0, 1e-4*v'' + u*v' = 0]
        unknowns: [u, v]
        domain: [0, 1]
        boundary: {{left: [u = 1, v = {size}], right: [u = 1, v = 0]}}
        """
    result = mora("solve", problem, "-at_x 0,3e-5,1e-4,1e-3,0.5")
    assert used(result, "v", lambda x: size * math.exp(-1e4 * x), size) <= CLAIMED


def test_a_small_unknown_in_a_box_gets_its_digits(mora):
    problem = """
        equation: [u_t = laplace(u), v_t = laplace(v)/50 + 1e-9*u]
        unknowns: [u, v]
        domain: {x: [0, pi], y: [0, pi]}
        boundary: {all: [u_n = 0, v_n = 0]}
        initial: {u: 1, v: 1e-9*cos(5*x)*cos(y)}
        time: 1
        """
    result = mora("solve", problem, "-tol 1e-4 -vtk 0 -at_x 0:3:7 -at_y 0:3:4")
    assert used(result, "v", lambda x, y, t: 1e-9 * (
        t + math.exp(-0.52 * t) * math.cos(5 * x) * math.cos(y)), 1.6e-9, 1e-4) <= CLAIMED


@pytest.mark.parametrize("options", ["-elements 2 -steps 40", ""], ids=["in time", "steady"])
def test_newton_goes_on_until_a_small_unknown_has_converged(mora, options):
    rest = "initial: {u: 1, v: 1e-18}\ntime: 1" if options else "initial: {u: 1, v: 9e-18}"
    problem = f"""
equation: [{'u_t = 0, v_t = -1e18*v^2' if options else 'u = 1, (1e18*v)^3 = 1/8'}]
unknowns: [u, v]
domain: [0, 1]
{rest}
"""
    assert mora("solve", problem, options).column("v")[-1] * 1e18 == pytest.approx(0.5, abs=1e-9)


def test_a_helper_unknown_does_not_loosen_the_other(mora):
    problem = """
equation: [u_t = v/400, v = u_xx]
unknowns: [u, v]
domain: [0, 1]
boundary: {all: u = 0}
initial: {u: sin(8*pi*x), v: 0}
time: 1
"""
    result = mora("solve", problem, "-at_x 0:1:97")
    assert used(result, "u", lambda x, t: math.exp(-0.16 * math.pi ** 2 * t)
                * math.sin(8 * math.pi * x), 1) <= CLAIMED


def test_a_large_start_does_not_spoil_a_small_end(mora):
    problem = "equation: u_t = u_xx\ndomain: [0, pi]\nboundary: {all: u = 0}\n" \
              "initial: 4e8*sin(x)\ntime: 19"
    result = mora("solve", problem)
    assert used(result, "u", lambda x, t: 4e8 * math.exp(-t) * math.sin(x), 4e8) <= CLAIMED


@pytest.mark.parametrize("equations, start, sides", [
    ("u_t = u_xx, v_t = v_xx + (sin(x)^2 + cos(x)^2 - 1)*u", "sin(pi*x)", "u = 0, v = 0"),
    ("u_t = u_xx, v = u_xx", "1 + x/3", "u = 1 + x/3"),
    ("u_t = u_xx, v_t = v_xx + u - exp(-pi^2*t)*sin(pi*x)", "sin(pi*x)", "u = 0, v = 0"),
    ("u_t = u_xx, v_t = v_xx + sin(x)^2 + cos(x)^2 - 1", "0", "u = 0, v = 0"),
    ("u_t = u_xx, v_t = v_xx", "sin(pi*x)", "u = 0, v = 0")],
    ids=["rounding", "derivative", "error of the other", "data", "exactly"])
def test_an_unknown_that_is_zero_asks_for_nothing(mora, equations, start, sides):
    problem = f"""
        equation: [{equations}]
        unknowns: [u, v]
        domain: [0, 1]
        boundary: {{all: [{sides}]}}
        initial: {{u: {start}, v: 0}}
        time: 1
        """
    result = mora("solve", problem)
    assert max(map(abs, result.column("v"))) < 1e-7
    assert result.summary["by_unknown"]["v"]["zero"]
    assert result.summary["steps"] < 100 and result.summary["elements"] < 40


@pytest.mark.parametrize("size", [1, 1e-9])
def test_a_start_from_nothing_does_not_crawl(mora, size):
    problem = f"""
        equation: u_t = u_xx
        domain: [0, pi]
        boundary: {{all: u = 0}}
        exact: {size}*t^9*sin(x)
        manufacture: true
        time: 1
        """
    result = mora("solve", problem)
    assert used(result, "u", lambda x, t: size * t ** 9 * math.sin(x), size) <= CLAIMED
    assert result.summary["steps"] < 150


def test_atol_replaces_the_part_that_does_not_shrink(mora):
    problem = "equation: u_t = u_xx\ndomain: [0, pi]\nboundary: {all: u = 0}\n" \
              "initial: sin(x)\ntime: 25"
    result = mora("solve", problem, "-atol 1e-18")
    assert result.summary["absolute_tolerance"] == 1e-18
    assert used(result, "u", lambda x, t: math.exp(-t) * math.sin(x), 1, floor=1e-18) <= CLAIMED
    assert mora("solve", problem, "-atol 1e-2").summary["steps"] < result.summary["steps"] / 2


@pytest.mark.parametrize("options", [
    "-steps 8", "-steps 8 -ts_type gauss", "-steps 900 -ts_type cn"])
def test_the_estimate_covers_results_between_given_steps(mora, options):
    problem = """
        equation: u_t = 1000*u_xx
        domain: [0, pi]
        boundary: {all: u = 0}
        exact: sin(6*t)*sin(x)
        manufacture: true
        time: 1
        """
    result = mora("solve", problem, f"{options} -at_t 0.001:0.999:211 -at_x pi/2")
    error = max(abs(u - math.sin(6 * t)) for u, t in zip(result.column("u"), result.column("t")))
    assert result.summary["error_estimate"] == pytest.approx(error, rel=0.3)
