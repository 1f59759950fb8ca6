"""Plucked strings under error control, against d'Alembert's solution."""
import pytest

STRING = """
    equation: u_tt = u_xx
    domain: [0, 1]
    boundary: {{all: u = 0}}
    initial: {{u: "{}", u_t: 0}}
    time: {}
    """
TRIANGLE = STRING.format("min(x, 1 - x)", 0.4)
PLACES = "-at_x 0:1:201 -at_t 0.2,0.4"


def largest_error(result, shape):
    def odd(x):
        return shape(x % 2) if x % 2 <= 1 else -shape(2 - x % 2)

    return max(abs(u - (odd(x - t) + odd(x + t))/2)
               for t, x, u in zip(*(result.column(key) for key in "txu")))


def triangle(x):
    return min(x, 1 - x)


def test_a_mesh_that_chases_the_kinks_gives_way_to_a_uniform_one(mora):
    result = mora("solve", STRING.format("x*(1 - x)", 1), PLACES + ",1")
    assert "mesh       uniform" in result.stdout and "warning" not in result.stdout + result.stderr
    assert largest_error(result, lambda x: x*(1 - x)) < 1e-6*(0.05 + 0.25)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_rate_that_jumps_is_named_while_the_string_meets_the_tolerance(mora, ranks):
    result = mora("solve", TRIANGLE, f"-tol 3e-3 {PLACES}", ranks=ranks)
    assert "u_t jumps along the fronts" in result.stdout + result.stderr
    assert largest_error(result, triangle) < 3e-3*(0.1 + 0.5)


def test_a_run_on_the_uniform_mesh_resumes_on_it(mora, tmp_path):
    options = f"-tol 1e-3 {PLACES} -checkpoint_steps 20"
    whole = mora("solve", TRIANGLE, options)
    cut = mora("solve", TRIANGLE, f"{options} -ts_max_steps 70", status=1, out=tmp_path / "cut")
    assert "mesh       uniform" in cut.stdout
    resumed = mora("solve", TRIANGLE, options, out=tmp_path / "cut")
    assert resumed.summary["resumed_at"] > 0
    assert resumed.column("u") == pytest.approx(whole.column("u"), abs=1e-11)


def test_a_tolerance_out_of_reach_names_the_rough_wave_and_one_that_works(mora):
    problem = STRING.format("min(x, 1 - x)", 0.02)
    refusal = mora("solve", problem, status=1).stderr
    assert "the wave is rough" in refusal and "shock" not in refusal
    mora("solve", problem, "-tol " + refusal.split("use -tol ")[1].split()[0])
