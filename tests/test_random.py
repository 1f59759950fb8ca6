"""random(length): its statistics against those of a Gaussian field with the covariance
exp(-d²/length²), and what stays the same from run to run."""
import math

import numpy as np
import pytest


def sample(mora, formula, domain, points, boundary="", arguments="", ranks=1):
    """A formula at points, as monitors give it: with no mesh in between."""
    monitors = ", ".join(f'm{k}: "f({", ".join(map(str, np.atleast_1d(p)))}) + 0*integral(u)"'
                         for k, p in enumerate(points))
    result = mora("solve", f"""
        equation: u_t = 0*f
        domain: {domain}
        {boundary}
        initial: 0
        time: 1
        let: {{f: "{formula}", seed: 1}}
        monitor: {{{monitors}}}
        """, f"-elements 8 -steps 1 {arguments}", ranks=ranks)
    row = result.rows("monitors.csv")[-1]
    return np.array([float(row[f"m{k}"]) for k in range(len(points))])


def start(mora, initial, length, count, more="", arguments=""):
    """The columns of `initial` on a periodic interval, at equally spaced places."""
    places = ",".join(f"{length * k / count:.6g}" for k in range(count))
    return mora("solve", f"""
        equation: [u_t = 0*u, v_t = 0*v]
        domain: [0, {length}]
        boundary: periodic
        initial: {initial}
        time: 1
        {more}
        """, f"-elements {2 * count} -degree 5 -steps 1 -at_t 0 -at_x {places} {arguments}")


def test_a_field_has_the_moments_and_the_covariance_of_theory(mora):
    """4000 lengths hold 4000/√(π/2) independent squares, so a variance has the error 0.025."""
    result = start(mora, "{u: random(1), v: dx(random(1))}", 4000, 8000)
    u, slope = np.array(result.column("u")), np.array(result.column("v"))
    assert abs(u.mean()) < 0.07 and abs(np.mean(u**4) / u.var()**2 - 3) < 0.25
    for lag in (0, 1, 2, 3, 4, 8):
        assert np.mean(u * np.roll(u, lag)) == pytest.approx(math.exp(-(lag / 2)**2), abs=0.08)
    assert slope.var() == pytest.approx(2, rel=0.08)
    crossings = np.count_nonzero(u * np.roll(u, 1) < 0) / 8000
    assert crossings == pytest.approx(math.acos(math.exp(-0.25)) / math.pi, rel=0.06)


@pytest.mark.parametrize("domain", ["{x: [0, 1], y: [0, 1]}", "{x: [0, 1], y: [0, 1], z: [0, 1]}"])
def test_a_field_in_a_box_has_variance_one(mora, domain):
    points = np.random.default_rng(1).random((1500, domain.count(":"))).round(5)
    values = sample(mora, "random(0.03)", domain, points, arguments="-degree 1")
    assert abs(values.mean()) < 0.15 and values.var() == pytest.approx(1, abs=0.18)


def test_calls_are_independent_unless_they_share_a_seed_or_a_name(mora):
    def correlation(initial, more=""):
        result = start(mora, initial, 500, 500, more)
        return np.corrcoef(result.column("u"), result.column("v"))[0, 1]

    assert abs(correlation("{u: random(2), v: random(2)}")) < 0.25
    assert abs(correlation('{u: "random(2, 1)", v: "random(2, 2)"}')) < 0.25
    assert correlation('{u: "random(2, 7)", v: "random(2, 7)"}') == pytest.approx(1)
    assert correlation("{u: f, v: -f}", "let: {f: random(2)}") == pytest.approx(-1)


@pytest.mark.parametrize("length", [0.13, 0.9, 5])
def test_a_field_is_periodic_on_periodic_axes_alone(mora, length):
    boundary = "boundary: {left: periodic, right: periodic}"
    points = [(0, 0.3), (1, 0.3), (0.3, 0), (0.3, 20)]
    for formula in (f"random({length}, 3)", f"dx(random({length}, 3))"):
        a, b, c, d = sample(mora, formula, "{x: [0, 1], y: [0, 20]}", points, boundary)
        assert a == pytest.approx(b, abs=1e-10) and c != pytest.approx(d, rel=1e-3)


def test_derivatives_of_a_field_are_the_limits_of_its_differences(mora):
    h, domain = 1e-4, "{x: [0, 1], y: [0, 1]}"
    corners = [(0.4 + i * h, 0.7 + j * h) for i in (1, -1) for j in (1, -1)]
    values = sample(mora, "random(0.2, 5)", domain, corners)
    mixed = sample(mora, "dx(dy(random(0.2, 5)))", domain, [(0.4, 0.7)])
    assert mixed[0] == pytest.approx(values @ [1, -1, -1, 1] / (4 * h * h), rel=1e-4)


BOX = """
    equation: u_t = laplace(u)
    domain: {x: [0, 1], y: [0, 1], z: [0, 1]}
    boundary: periodic
    initial: random(0.5, 4)
    time: 1
    """


def test_a_field_is_the_same_on_every_mesh_and_number_of_ranks(mora):
    point = (0.3, 0.6, 0.9)
    value = sample(mora, "random(0.5, 4)", "{x: [0, 1], y: [0, 1], z: [0, 1]}", [point],
                   "boundary: periodic")[0]
    where = "-at_x 0.3 -at_y 0.6 -at_z 0.9 -at_t 0 -steps 1 -degree 4"
    for elements, ranks, tolerance in ((10, 1, 1e-2), (20, 2, 2e-4)):
        result = mora("solve", BOX, f"-elements {elements} {where}", ranks=ranks)
        assert result.column("u")[0] == pytest.approx(value, abs=tolerance)


def test_a_random_coefficient_meets_the_tolerance(mora):
    """The flux of (k u')' = 0 is 1 over the integral of 1/k."""
    result = mora("solve", """
        equation: (k*u')' = 0
        domain: [0, 1]
        boundary: [u(0) = 0, u(1) = 1]
        let: {k: exp(random(0.05))}
        exact: integral(1/k(s), s, 0, x)/integral(1/k)
        """)
    assert result.summary["error_max"] < 2e-6


def test_seed_and_length_are_swept_and_the_order_holds(mora):
    rows = mora("sweep", """
        equation: -u'' + u = 0
        domain: [0, 1]
        boundary: periodic
        exact: random(l, seed)
        manufacture: true
        let: {l: 0.2, seed: 1}
        """, "seed=1,2 l=0.2,0.4 -elements 64 -refine 2").rows("table.csv")
    errors = np.array([float(row["error_max"]) for row in rows]).reshape(4, 2)
    assert len(set(errors[:, 0])) == 4
    assert np.log2(errors[:, 0] / errors[:, 1]) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("formula, words", [
    ("random(0)", "a positive number"), ("random(x)", "a positive number"),
    ("random(0.1, 0.5)", "a seed is a whole number"), ("random(1e-9)", "so many features"),
    ("random(1, 2, 3)", "random(length, seed)"), ("randn(1)", "random(length)")])
def test_a_bad_call_is_refused_with_its_place(mora, formula, words):
    result = mora("solve", f"equation: u_t = -u\ndomain: [0, 1]\ninitial: {formula}\ntime: 1\n",
                  status=2)
    assert words in result.stderr and "problem.yaml:3:" in result.stderr
