"""Coordinates and unknowns of any name."""
import math
import re

import pytest

ROD = """
    equation: U_t = (U_X)_X + dX(U_X) - U_XX
    domain: {X: [0, pi]}
    boundary: [U(0) = 0, U'(pi) = -exp(-t)]
    initial: sin(X)
    time: 0.1
    """


def rod(unknown="u", coordinate="x"):
    return re.sub("[UX]", lambda m: {"U": unknown, "X": coordinate}[m[0]], ROD)


@pytest.mark.parametrize("unknown, coordinate", [
    ("V", "S"), ("f", "eta"), ("n", "a"), ("x", "z"), ("y", "theta"), ("ψ", "ξ"), ("c_A", "x_1"),
    ("u1", "n"), ("u_1", "tau"), ("T", "X"), ("gamma", "e"), ("delta", "r"), ("I", "i"),
    ("v_y", "x"), ("beta", "T"), ("E", "y"), ("u_n", "x"), ("i", "x"), ("d", "s")])
def test_an_unknown_and_a_coordinate_may_have_any_name(mora, unknown, coordinate):
    result = mora("solve", rod(unknown, coordinate), "-at_x 1 -at_t 0.1")
    assert list(result.rows()[0]) == ["t", coordinate, unknown]
    assert result.column(unknown) == pytest.approx([math.exp(-0.1) * math.sin(1)], abs=2e-6)
    assert not result.stderr


RING = """
    equation: u_rr + u_r/r + u_θθ/r^2 = 0
    domain: {r: [1, 2], θ: [0, 2*pi]}
    boundary: {left: u = cos(θ), right: u_r = x*cos(θ), bottom: periodic, top: periodic}
    let: {x: 1}
    exact: r*cos(θ)
    """


@pytest.mark.parametrize("ranks", [1, 2])
def test_sides_and_places_go_to_the_coordinates_in_their_order(mora, ranks):
    result = mora("solve", RING, "-at_x 1.5 -at_y 1 -tol 1e-5 -vtk", ranks=ranks)
    assert [result.column(name) for name in ("r", "θ")] == [[1.5], [1]]
    assert result.column("u") == pytest.approx([1.5 * math.cos(1)], abs=3e-5)
    assert "for r in [1, 2], θ in [0, 6.28319] (periodic)" in result.stdout
    assert 'Name="θ"'.encode() in next(result.folder.glob("*.vtr")).read_bytes()


def test_cubic_splines_converge_at_order_four_on_a_ring(mora):
    result = mora("sweep", RING, "-degree 3 -elements 16 -refine 2")
    errors = result.column("error_max", "table.csv")
    assert math.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.15)


def test_check_names_the_place_of_a_mismatch_by_the_coordinates(mora):
    assert "in 'right' at r = 2, θ = " in mora("check", RING, "x=2", status=1).stderr


def test_stability_along_a_named_coordinate(mora):
    result = mora("stability", "equation: n_t = n_aa + 3*n\ndomain: {a: [0, pi]}\n"
                               "boundary: {all: n = 0}")
    assert result.summary["growth_rate"] == pytest.approx(2, abs=1e-6)


def test_x_and_y_keep_their_axes_in_any_order_and_case(mora):
    result = mora("solve", """
        equation: laplace(u) = 0
        domain: {Y: [0, 2], X: [0, 1]}
        boundary: {left: u = 0, right: u = 1, all: u_y = 0}
        """, "-at_x 0.25 -at_y 2")
    assert [result.column(name)[0] for name in "xyu"] == pytest.approx([0.25, 2, 0.25])
    assert "left and right are the ends of x" in result.stdout
    assert "give them other names for the order as written" in result.stderr


def test_other_names_keep_the_order_in_which_they_are_written(mora):
    result = mora("solve", """
        equation: u_zz + u_xx = 0
        domain: {z: [0, 2], x: [0, 1]}
        boundary: {left: u = 0, right: u = 1, all: u_x = 0}
        """, "-at_x 0.5 -at_y 1")
    assert [result.column(name)[0] for name in "zxu"] == pytest.approx([0.5, 1, 0.25])


def test_t_is_the_coordinate_of_a_boundary_value_problem(mora):
    result = mora("solve", """
        equation: x''(t) + x_t + x(t) = cos(t)
        domain: {t: [0, 1]}
        boundary: [x(0) = 0, x'(1) = cos(1)]
        """, "-at_x 0.5")
    assert list(result.rows()[0]) == ["t", "x"]
    assert result.column("x") == pytest.approx([math.sin(0.5)], abs=2e-6)


def test_t_beside_another_coordinate_is_the_time(mora):
    text = rod().replace("pi]}", "pi], t: [0, 0.1]}").replace("    time: 0.1\n", "")
    result = mora("solve", text, "-at_x 1 -at_t 0.1")
    assert result.column("u") == pytest.approx([math.exp(-0.1) * math.sin(1)], abs=2e-6)


@pytest.mark.parametrize("header", ["θ,x,f", "theta [rad],x,f"])
def test_tables_and_meshes_are_headed_by_the_names_of_the_coordinates(mora, header):
    (mora.folder / "f.csv").write_text(header + "\n0,7,0\n0.5,8,3\n1,9,6\n", encoding="utf-8")
    (mora.folder / "knots.csv").write_text("k,θ\n0,0\n1,0.3\n2,1\n", encoding="utf-8")
    result = mora("solve", """
        equation: u'' = f
        domain: {θ: [0, 1]}
        boundary: [u(0) = 0, u(1) = 1]
        let: {f: f.csv}
        """, "-mesh knots.csv -degree 3 -at_x 0.5")
    assert result.column("u") == pytest.approx([0.125], abs=1e-12)
    assert result.column("θ", "mesh-x.csv") == [0, 0.3, 1]


@pytest.mark.parametrize("old, new, message", [
    ("dr(u_r)", "u_xx", "the domain has no direction x, only r"),
    ("u(0) = 0", "u(4) = 0", "r = 4 lies outside"),
    ("time: 0.1", "time: 0.1\n    let: {r: 1}", "'r' is reserved for a coordinate"),
    ("sin(r)", "log(r - 1)", "NaN at r = "),
    ("pi]}", "pi], t: [0, 1]}", "under 'time' already"),
    ("pi]}", "pi], a: [0, 1], b: [0, 1], c: [0, 1]}", "more than three coordinates")])
def test_messages_bear_the_names(mora, old, new, message):
    assert message in mora("check", rod("u", "r").replace(old, new), status=2).stderr
