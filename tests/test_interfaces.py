"""Where the data jump or kink, the knots that Mora chooses have the continuity of the solution."""
import math

import pytest
from test_checkpoints import assert_same_results, interrupt, resume

ENDS = "domain: [0, 1]\nboundary: {left: u = 0, right: u = 1}\n"

# Half a sine wave in each layer, with the slopes -4π and -π at the interface.
DECAY = """
equation: u_t = dx(if(x < 0.5, 1, 4)*u_x)
domain: [0, 1.5]
boundary: {all: u = 0}
exact: exp(-4*pi^2*t)*if(x < 0.5, 2*sin(2*pi*x), -sin(pi*(x - 0.5)))
time: 0.05
"""


def kinks(result, axis="x"):
    rows = result.rows(f"mesh-{axis}.csv")
    return {round(float(row[axis]), 9): int(row["continuity"]) for row in rows
            if int(row["continuity"]) < 15}


def error(result):
    return result.summary["error_max"]


@pytest.mark.parametrize("equation, exact, continuity", [
    ("dx(if(x < 0.3, 1, 7)*u') = 0", "if(x < 0.3, 2.5*x, 0.75 + (x - 0.3)/2.8)", 0),
    ("u'' = if(x < 0.3, 0, 2)", "0.51*x + max(x - 0.3, 0)^2", 1),
    ("if(x < 0.3, 1, 2)*u'' = 4", "2*x^2 - 0.51*x - max(x - 0.3, 0)^2", 1),
    ("u'' = 6*max(x - 0.3, 0)", "0.657*x + max(x - 0.3, 0)^3", 2),
    ("dx(u'/(1 + abs(x - 0.3))) = 0", "(x + ((x - 0.3)*abs(x - 0.3) + 0.09)/2)/1.29", 1)])
def test_a_piecewise_polynomial_is_found_exactly_on_the_first_mesh(mora, equation, exact,
                                                                   continuity):
    result = mora("solve", f"equation: {equation}\n{ENDS}exact: {exact}\n")
    assert kinks(result) == {0.3: continuity}
    assert error(result) < 1e-10 and result.summary["elements"] <= 17


def test_a_jump_in_the_source_of_a_first_order_equation_makes_a_kink(mora):
    result = mora("solve", """
        equation: u' = if(x < 0.3, 0, 1)
        domain: [0, 1]
        boundary: {left: u = 0}
        exact: max(x - 0.3, 0)
        """)
    assert kinks(result) == {0.3: 0} and error(result) < 1e-12


@pytest.mark.parametrize("options, ranks", [("", 1), ("", 3), ("-tol 1e-10", 1),
                                            ("-degree 2 -tol 1e-4", 1), ("-continuity 2", 1)])
def test_a_layered_medium_decays_at_its_rate_on_a_coarse_mesh(mora, options, ranks):
    result = mora("solve", DECAY, options, ranks=ranks)
    assert kinks(result) == {0.5: 0} and result.summary["elements"] < 120
    assert error(result) <= 3 * result.summary["tolerance"]


def test_a_thin_coating_has_its_resistance(mora):
    result = mora("solve", """
        equation: dx(if(abs(x - 0.5) < 1e-7, 2e-7, 1)*u') = -100*sin(10*x)*(abs(x - 0.5) >= 1e-7)
        domain: [0, 1]
        boundary: {left: u = 0, right: u_x = 10*cos(10)}
        """, "-at_x 0.25,0.75")
    drop = 10 * math.cos(5)  # the flux through the coating, whose resistance is 1
    assert result.column("u") == pytest.approx([math.sin(2.5), math.sin(7.5) + drop], abs=2e-5)
    assert kinks(result) == {0.4999999: 0, 0.5000001: 0}


def test_forty_layers_conduct_as_their_harmonic_mean(mora):
    result = mora("solve", f"equation: dx((1 + 8*mod(floor(40*x), 2))*u') = 0\n{ENDS}",
                  "-at_x 0.025,0.5")
    assert result.column("u") == pytest.approx([0.045, 0.5], abs=1e-12)
    assert len(kinks(result)) == 39 and result.summary["elements"] <= 80 + 16


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_ends_of_a_periodic_axis_are_an_interface_too(mora, ranks):
    result = mora("solve", DECAY.replace("{all: u = 0}", "periodic"), ranks=ranks)
    assert kinks(result) == {0: 0, 0.5: 0, 1.5: 0} and result.summary["elements"] < 40
    assert error(result) <= 3e-6


def test_a_layered_plate_is_solved_on_a_coarse_mesh(mora):
    result = mora("solve", """
        equation: dx(k*u_x) + dy(k*u_y) = 0
        domain: {x: [0, 1], y: [-1, 2]}
        boundary: {all: u = solution}
        exact: solution
        let:
          k: if(y < 0, 1, 4)
          solution: sin(x)*(cosh(y) + sinh(y)/k)
        """)
    assert kinks(result, "y") == {0: 0} and max(result.summary["elements"]) < 20
    assert error(result) <= 6e-6


def test_a_monitor_of_second_derivatives_keeps_the_slopes_continuous(mora):
    result = mora("solve", DECAY + "monitor: {bend: integral(x*(x - 0.5)*u_xx)}\n", "-tol 1e-3")
    assert kinks(result) == {0.5: 1}


def test_the_saved_mesh_gives_the_same_splines_again(mora):
    first = mora("solve", DECAY)
    options = f"-mesh {first.folder}/mesh-x.csv -degree 5 -steps 50 -ts_type radau"
    again = mora("solve", DECAY, options)
    assert kinks(again) == {0.5: 0} and error(again) < 1e-5


def test_a_checkpoint_keeps_the_continuity_of_the_knots(mora):
    resumed = resume(mora, DECAY, "", interrupt(mora, DECAY, "", step=5), ranks=2)
    assert kinks(resumed) == {0.5: 0}
    assert_same_results(resumed, mora("solve", DECAY), 1e-9)


def test_a_continuity_that_is_no_count_is_refused(mora):
    (mora.folder / "knots.csv").write_text("x,continuity\n0,15\n0.5,-1\n1.5,15\n", encoding="utf-8")
    assert "write 0 for a kink" in mora("solve", DECAY, "-mesh knots.csv", status=2).stderr


@pytest.mark.parametrize("diffusion", ["x^(-2)*dx(x^2*k*u_x)", "dx(k*u_x) + 2*k*u_x/x"])
def test_a_layered_sphere_heats_up_evenly(mora, diffusion):
    result = mora("solve", f"""
        equation: u_t = {diffusion}
        domain: [0, 1]
        boundary: {{left: u_x = 0, right: u = 6*t + 0.8}}
        exact: 6*t + if(x < 0.5, x^2/5, x^2 - 0.2)
        time: 1
        let: {{k: "if(x < 0.5, 5, 1)"}}
        """)
    assert kinks(result) == {0.5: 0} and error(result) < 1e-8
