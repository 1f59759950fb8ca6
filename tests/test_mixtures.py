"""Terms of space together with each other and with those of the past."""
import numpy as np
import pytest
from scipy.special import jn_zeros, lambertw

PERIODIC = "domain: [0, 2*pi]\nboundary: periodic\n"


def columns(result, *keys):
    return (np.array(result.column(key)) for key in keys)


def rightmost(result):
    root = result.summary["roots"][0]
    return complex(root["re"], root["im"])


def delayed_root(present, past, delay):
    """Of s = present + past exp(-s delay)."""
    return present + lambertw(past * delay * np.exp(-present * delay)) / delay


@pytest.mark.parametrize("end, place, time", [("1 + t/4", "L/2", "t - 0.34"),
                                              ("1", "0.5", "t - 0.3 - 0.1*u(0)")])
def test_a_constraint_follows_a_delayed_point_value_past_breaking_points(mora, end, place, time):
    result = mora("solve", f"""
        equation: [u_t = u_xx, "p = u({place}, {time})"]
        scalars: [p]
        domain: [0, L]
        let: {{L: {end}}}
        boundary: {{left: u_x = 0, right: u = exp(-t)*cos(L)}}
        outside: 0
        initial: {{u: exp(-t)*cos(x)}}
        time: 1
        """, "-at_x 0")
    t, p = columns(result, "t", "p")
    exact = (np.exp(0.34 - t) * np.cos(0.5 + t / 8) if place == "L/2" else
             np.exp(0.3 + 0.1 * np.exp(-t) - t) * np.cos(0.5))
    assert p == pytest.approx(exact, abs=2e-6)
    assert result.summary["steps"] < 60


def test_a_delay_that_depends_on_a_scalar_stands_beside_a_free_end(mora):
    result = mora("solve", """
        equation:
          - u_t = u_xx + u(t - s/4) - exp(t - (t + 1)/4 + 1 - x)
          - s_t = -u_x(s)
        scalars: [s]
        domain: [0, s]
        boundary: [u(0) = exp(t + 1), u(s) = 1]
        outside: exp(t + 1 - x)
        initial: {u: exp(t + 1 - x), s: t + 1}
        time: 1
        """, "-tol 1e-5")
    x, t, u, s = columns(result, "x", "t", "u", "s")
    assert u == pytest.approx(np.exp(t + 1 - x), abs=1e-4)
    assert s == pytest.approx(t + 1, abs=3e-5)


@pytest.mark.parametrize("end", ["let: {L: 1 + t/2}", "scalars: [L]"])
def test_a_fractional_derivative_in_space_stands_beside_a_moving_end(mora, end):
    law, start = (", L_t = u(L)/(2*L^2*(1 + t))", ", L: 1") if "scalars" in end else ("", "")
    result = mora("solve", f"""
        equation: ["u_t = integral(u_xx(m)*(x - m)^(-0.8), m, 0, x) + x^2 - 10*(1 + t)*x^0.2"{law}]
        domain: [0, L]
        {end}
        boundary: [u(0) = 0, u(L) = (1 + t)*L^2]
        initial: {{u: x^2{start}}}
        time: 1
        """)
    x, t, u = columns(result, "x", "t", "u")
    assert u == pytest.approx((1 + t) * x**2, abs=5e-6)
    assert x.max() == pytest.approx(1.5, abs=2e-6)


def test_a_point_mass_starts_a_run_beside_a_moving_end(mora):
    result = mora("solve", """
        equation: u_t = u_xx
        domain: [-2*t, 1 + t]
        boundary: {all: "u = if(t > 1, exp(-x^2/(4*(t - 1)))/sqrt(4*pi*(t - 1)), 0)"}
        initial: delta(x)
        time: [1, 1.5]
        """, "-at_t 1.1,1.5 -tol 1e-5")
    x, t, u = columns(result, "x", "t", "u")
    spread = 4 * (t - 1)
    assert u == pytest.approx(np.exp(-x**2 / spread) / np.sqrt(np.pi * spread), abs=2e-5)


MELTING = """
    equation: [u_t = u_xx + SOURCE, s_t = -u_x(s)]
    scalars: [s]
    domain: [0, s]
    boundary: [u_x(0) = 0, u(s) = 0]
    initial: {u: "START", s: 2}
    monitor: {enthalpy: integral(u) + s}
    time: 1
    """


@pytest.mark.parametrize("start, source", [("delta(x - 0.7)/2", "0"), ("0", "delta(t - 0.5)/4")])
def test_the_heat_of_a_point_mass_or_an_impulse_melts_as_much(mora, start, source):
    result = mora("solve", MELTING.replace("START", start).replace("SOURCE", source), "-tol 1e-5")
    assert result.column("enthalpy", "monitors.csv")[-1] == pytest.approx(2.5, abs=3e-5)
    assert result.column("s")[-1] > 2.1


def test_a_random_field_stays_in_its_place_as_an_end_moves(mora):
    """The field is a steady solution, and so is uncovered as it is."""
    problem = """
        equation: u_t = u_xx - r_xx
        domain: [0, 1 + c*t]
        boundary: {all: u = r}
        let: {r: "random(0.3, 1)", c: 1}
        initial: r
        time: 1
        """
    grown, = columns(mora("solve", problem, "-at_x 0:2:21 -at_t 1 -tol 1e-5"), "u")
    start, = columns(mora("solve", problem.replace("1 + c*t", "2 + c*t"),
                          "-at_x 0:2:21 -at_t 0 -tol 1e-5"), "u")
    assert grown == pytest.approx(start, abs=1e-4)
    assert 0.3 < np.std(grown) < 2


@pytest.mark.parametrize("problem, root, has_range", [
    ("equation: u_t = u_rr + u_r/r - 8*u(t - 1)\ndomain: {r: [0, 1]}\nboundary: {right: u = 0}",
     delayed_root(-jn_zeros(0, 1)[0]**2, -8, 1), False),
    ("equation: u_t = -0.7*u - 2*u_xx - u_xxxx - 0.8*u(t - 1)\n" + PERIODIC,
     delayed_root(0.3, -0.8, 1), False),
    ("equation: u_t = u_xx + 0.5*u_xx(x - 1) - u\n" + PERIODIC, -1, False),
    ("equation: u_t = 0.1*u_xx - u - 2*u(x + 1, t - 0.5)\n" + PERIODIC,
     delayed_root(-1.4, -2 * np.exp(2j), 0.5), True)])
def test_roots_come_with_the_laplacian_only_where_that_leads(mora, problem, root, has_range):
    result = mora("stability", problem, "-roots 1 -elements 24")
    assert rightmost(result) == pytest.approx(complex(root.real, abs(root.imag)), abs=1e-5)
    assert ("\nlambda " in result.stdout) == has_range
    assert (result.summary["lambda_min"] is not None) == has_range


@pytest.mark.parametrize("term, verdict", [
    ("-u - 3*u(x - 0.02)", "unstable"), ("-u - 0.9*u(x - 0.02)", "stable"),
    ("-0.1*u - 50*integral(u(x + s), s, -0.03, 0.03)", "unstable")])
def test_a_short_shift_makes_waves_grow_that_the_first_meshes_lack(mora, term, verdict):
    """The wave exp(ikx) grows at the rate -k^2/1e5 - 1 - 3 cos(k/50), for k from 96 to 216."""
    result = mora("stability", f"equation: u_t = 1e-5*u_xx + ({term})\n" + PERIODIC,
                  "-roots 1 -elements 32")
    assert result.summary["verdict"] == verdict


@pytest.mark.parametrize("place, pulse", [(0.5, "delta(t - 0.0531)"), (1, "delta(t - 0.0531)"),
                                          (0.5, "exp(-((t - 0.0531)/1e-6)^2)/(1e-6*sqrt(pi))")])
def test_an_impulse_or_a_brief_pulse_at_a_point_gives_the_heat_kernel(mora, place, pulse):
    result = mora("solve", f"""
        equation: u_t = u_xx + {pulse}*delta(x - {place})
        domain: [0, 1]
        boundary: {{left: u = 0, right: u_x = 0}}
        initial: 0
        time: 0.1
        """, "-at_t 0.06,0.1 -tol 1e-5")
    x, t, u = columns(result, "x", "t", "u")
    k = np.pi * (np.arange(60)[:, None] + 0.5)
    kernel = np.sum(2 * np.sin(k * place) * np.sin(k * x) * np.exp(-k**2 * (t - 0.0531)), axis=0)
    assert u == pytest.approx(kernel, abs=1e-5 * (1 + kernel.max()))


def test_a_fast_root_that_strong_shifts_bring_is_found(mora):
    result = mora("stability", "equation: u_t = 0.05*u_xx - 1.1*u + 60*(u(x + 1) - u(x - 1))"
                  " - 1.5*u(t - 1)\n" + PERIODIC, "-roots 1 -elements 16")
    exact = delayed_root(-1.3 + 120j * np.sin(2), -1.5, 1)
    assert result.summary["verdict"] == "unstable"
    assert rightmost(result) == pytest.approx(exact, abs=0.02)
