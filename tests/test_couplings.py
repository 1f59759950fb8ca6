"""Systems of many unknowns on an interval: what is stored, how it is solved, and the answers."""
import cmath
import math
import re

import pytest

FIXED = "-elements 12 -degree 5 -at_x 0.5"


def system(n, reaction, initial, time=0.1, ends="u{} = 0"):
    """u_t = u_xx + reaction(i) for each unknown; without a time, the steady problem."""
    sides = ", ".join(ends.format(i) for i in range(n))
    lines = ["unknowns: [" + ", ".join(f"u{i}" for i in range(n)) + "]", "equation:",
             *(f"  - {f'u{i}_t' if time else 0} = u{i}_xx + {reaction(i)}" for i in range(n)),
             "domain: [0, 1]",
             f"boundary: {{left: [{sides}], right: [{sides}]}}" if ends else "boundary: periodic"]
    if time:
        lines += ["initial:", *(f"  u{i}: {initial(i)}" for i in range(n)), f"time: {time}"]
    return "\n".join(lines) + "\n"


def ring(n, rate, shape="sin(pi*x)", **others):
    return system(n, lambda i: f"{rate}*(u{(i + 1) % n} - u{i})",
                  lambda i: f"(2 + cos(2*pi*{i}/{n}))*{shape}", **others)


def ring_amplitudes(n, rate, t=0.1):
    turn = cmath.exp(2j * math.pi / n)
    return [2 + (turn**i * cmath.exp(rate * (turn - 1) * t)).real for i in range(n)]


DECAY = math.exp(-math.pi**2 * 0.1)


def last(result, n):
    return [float(result.rows()[-1][f"u{i}"]) for i in range(n)]


def sweeps(result):
    return max(map(float, re.findall(r"([\d.]+) sweeps a solve", result.stdout)))


@pytest.mark.parametrize("n", [12, 48])
def test_a_ring_stores_two_blocks_for_each_unknown_and_is_solved_by_a_few_sweeps(mora, n):
    result = mora("solve", ring(n, 3), f"{FIXED} -steps 10 -ts_type radau -ksp_view")
    assert last(result, n) == pytest.approx([DECAY * a for a in ring_amplitudes(n, 3)], rel=1e-7)
    band = 17 * 11 - 5 * 6  # 17 functions, each with up to 5 neighbours on either side
    stored = {int(count) for count in re.findall(r"total: nonzeros=(\d+)", result.stdout)}
    assert stored == {2 * n * band, 4 * 2 * n * band}  # a real stage, and a complex one
    assert f"{2 * n} components in {n} groups" in result.stdout
    assert sweeps(result) < 3 and "given up" not in result.stdout


def test_a_chain_takes_one_sweep_however_stiff_and_in_whatever_order(mora):
    order = [3, 7, 0, 9, 5, 1, 8, 2, 6, 4]
    source = dict(zip(order[1:], order))
    problem = system(10, lambda i: f"50*({f'u{source[i]}' if i in source else 0} - u{i})",
                     lambda i: 0 if i in source else "sin(pi*x)")
    result = mora("solve", problem, f"{FIXED} -steps 40 -ts_type radau -ksp_view")
    poisson = [DECAY * math.exp(-5) * 5**k / math.factorial(k) for k in range(10)]
    assert [last(result, 10)[i] for i in order] == pytest.approx(poisson, rel=1e-5)
    assert sweeps(result) == 1


def test_a_stiff_ring_is_factored_whole(mora):
    result = mora("solve", ring(16, 1e6), f"{FIXED} -steps 10 -ts_type radau -ksp_view")
    assert last(result, 16) == pytest.approx([2 * DECAY] * 16, rel=1e-7)
    assert "given up for a direct solver" in result.stdout and "type: lu" in result.stdout


@pytest.mark.parametrize("rate", [2, 1e5])
def test_a_star_relaxes_to_its_mean(mora, rate):
    n = 14
    hub = "(" + " + ".join(f"u{i}" for i in range(1, n)) + f")/{n - 1} - u0"
    problem = system(n, lambda i: f"{rate}*({f'u0 - u{i}' if i else hub})",
                     lambda i: "sin(pi*x)" if i else "3*sin(pi*x)")
    result = mora("solve", problem, "-at_x 0.5 -ksp_view")
    rest = math.exp(-2 * rate * 0.1)
    expected = [DECAY * (2 + rest)] + [DECAY * (2 - rest)] * (n - 1)
    assert last(result, n) == pytest.approx(expected, abs=2e-6)
    assert ("given up" in result.stdout) == (rate > 2)


def test_unknowns_of_any_size_are_solved_to_the_same_digits(mora):
    n, sizes = 10, [10.0**(7 * i - 40) for i in range(10)]
    problem = system(n, lambda i: f"20*(u{(i + 1) % n}*{sizes[i] / sizes[(i + 1) % n]} - u{i})",
                     lambda i: f"{sizes[i]}*(2 + cos(2*pi*{i}/{n}))*sin(pi*x)")
    options = f"{FIXED} -steps 2 -ts_type cn"
    scaled, plain = mora("solve", problem, options), mora("solve", ring(n, 20), options)
    assert [u / size for u, size in zip(last(scaled, n), sizes)] == pytest.approx(last(plain, n),
                                                                                  rel=1e-11)


@pytest.mark.parametrize("scheme", ["cn", "radau"])
@pytest.mark.parametrize("periodic, ranks", [(False, 1), (True, 1), (True, 2)])
def test_sweeps_agree_with_the_band_of_the_full_matrix(mora, scheme, periodic, ranks):
    n = 9
    problem = system(n, lambda i: f"dx(u{(i + 4) % n}^2)/4 + u{i - 1 if i else 0}(t - 0.05)*u{i}"
                     f" + 0.1*u{(i + 2) % n}_xx", lambda i: f"1 + sin(2*pi*x + {i})/3",
                     ends="" if periodic else "u{}_x = u1 - 1")
    options = f"{FIXED} -steps 4 -ts_type {scheme}"
    sparse = mora("solve", problem, f"{options} -ksp_view", ranks=ranks)
    full = mora("solve", problem, f"{options} -mat_type aij -pc_type band")
    assert last(sparse, n) == pytest.approx(last(full, n), rel=1e-9)
    assert sweeps(sparse) > 1 and "given up" not in sparse.stdout


def test_what_a_row_reads_under_an_integral_is_no_coupling(mora):
    n = 8
    problem = system(n, lambda i: f"3*(integral(u{(i + 1) % n}(s), s, 0, 1) - u{i})",
                     lambda i: f"2 + cos(2*pi*{i}/{n})", ends="u{}_x = 0")
    result = mora("solve", problem, f"{FIXED} -steps 5 -ts_type radau -ksp_view")
    assert last(result, n) == pytest.approx(ring_amplitudes(n, 3), rel=1e-8)
    assert f"{n} components in {n} groups, {n} couplings" in result.stdout


@pytest.mark.parametrize("ends, decay", [("u{} = 0", math.pi**2), ("u{}_x = 0", 0)])
def test_a_steady_ring_is_solved_even_if_its_diagonal_blocks_are_singular(mora, ends, decay):
    n, shape = 9, "sin(pi*x)" if decay else "1"
    problem = system(n, lambda i: f"u{(i + 1) % n} + ({decay * (i + 1) - (i + 1) % n - 1})*{shape}",
                     None, time=None, ends=ends)
    result = mora("solve", problem, "-at_x 0.5 -ksp_view")
    assert last(result, n) == pytest.approx(range(1, n + 1), rel=2e-6)
    assert ("given up" in result.stdout) == (not decay)


def test_a_singular_ring_is_not_solved(mora):
    problem = system(9, lambda i: f"u{(i + 1) % 9} - u{i} + 1", None, time=None, ends="u{}_x = 0")
    assert "singular" in mora("solve", problem, status=1).stderr


def test_the_roots_of_a_ring_lie_on_a_circle(mora):
    n = 10
    result = mora("stability", ring(n, 3), "-elements 12 -degree 5")
    roots = [complex(root["re"], root["im"]) for root in result.summary["roots"]]
    assert roots[:2] == pytest.approx(
        [3 * (cmath.exp(2j * math.pi * k / n) - 1) - math.pi**2 for k in range(2)], abs=1e-6)


@pytest.mark.parametrize("delayed", ["", "(t - 0.001)"])
def test_short_waves_that_grow_in_a_large_system_are_not_passed_over(mora, delayed):
    """The first two unknowns are a Turing pair, unstable for wave numbers from 250 to 920."""
    reactions = ["1e6*(u0 - u1)", "99*u1_xx + 1e6*(15*u0 - 10*u1)", f"u1{delayed} - u2"]
    result = mora("stability", system(3, reactions.__getitem__, lambda i: 0), "-elements 8")
    assert result.summary["verdict"] == "unstable"
