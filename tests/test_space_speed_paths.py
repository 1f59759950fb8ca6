"""The fast paths of short shifts and of discs run, and keep the solution."""
import math
import re

import pytest


@pytest.mark.parametrize("sides", [
    "{all: u = exp(-t)*sin(x + 1)}\noutside: exp(-t)*sin(x + 1)", "periodic"])
@pytest.mark.parametrize("reaction", ["u", "u^2"])
def test_a_short_shift_is_factored_with_the_band(mora, sides, reaction):
    problem = (f"equation: u_t = 0.5*u_xx - u_x(x - 0.2) - {reaction}*u(x + 0.1)\n"
               f"domain: [0, 2*pi]\nboundary: {sides}\nexact: exp(-t)*sin(x + 1)\n"
               "manufacture: true\ntime: 1\n")
    result = mora("solve", problem, "-at_x 2 -at_t 1 -log_view")
    assert "MoraTiledLU" in result.stdout and "KSPGMRESOrthog" not in result.stdout
    assert result.column("u") == pytest.approx([math.exp(-1)*math.sin(3)], abs=1e-6)


def test_a_disc_is_solved_in_bands_along_its_radius(mora):
    result = mora("solve", """
        equation: u_rr + u_r/r + u_θθ/r^2 = 0
        domain: {r: [0, 1], θ: [0, 2*pi]}
        boundary: {right: u = cos(2*θ), bottom: periodic, top: periodic}
        """, "-elements 6x48 -degree 5 -pc_type tensor -ksp_view -at_x 0.5 -at_y 0")
    assert "banded along x" in result.stdout
    assert result.column("u") == pytest.approx([0.25], abs=1e-6)


def test_the_mesh_of_a_point_mass_widens_before_its_errors_count(mora):
    result = mora("solve", """
        equation: u_t = u_xx + u_yy
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: u = 0}
        initial: delta(x - 0.3)*delta(y - 0.4)
        time: 0.1
        """, "-tol 1e-4 -at_x 0.3 -at_y 0.4 -at_t 0.001 -info :sys")
    meshes = re.findall(r"At t = (\S+), a roughness of (\S+) times", result.stdout)
    assert any(0 < float(t) < 0.001 and float(excess) < 1 for t, excess in meshes)
    assert result.column("u") == pytest.approx([1/(4*math.pi*0.001)], rel=1e-4)
