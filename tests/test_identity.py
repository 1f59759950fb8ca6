"""Checkpoints and records belong to what is in effect, however and wherever it is written."""
import math

import pytest
from pytest import approx
from test_checkpoints import interrupt, resume
from test_records import counts
from test_samples import sample
from test_sweeps import PARABOLA

HEAT = """
    equation: u_t = k*u_xx
    domain: [0, pi]
    boundary: {all: u = 0}
    initial: sin(x)
    time: 1
    let: {k: 0.5, one: 1}
    monitor: {mass: integral(u), peak: u(pi/2)}
    """
RESPELT = """
    # The same problem.
    let: {one: 1.0, k: 5e-1}
    time: 1.0
    monitor:
      mass: integral( u )
      peak: u(pi / 2)
    initial: "sin(x)"
    boundary:
      all: u=0
    domain: [0.0, pi]
    equation: u_t=k * u_xx
    """
LAYER = """
    equation: u_t = eps*u_xx - u
    domain: [0, 1]
    boundary: {all: u = 0}
    initial: 1 - (exp(-x/sqrt(eps)) + exp((x - 1)/sqrt(eps)))
    time: 1
    let: {eps: 1e-5}
    """
FIXED = "-elements 16 -steps 20"


def refusal(mora, problem, options, folder):
    before = (folder / "checkpoint.mora").read_bytes()
    told = mora("solve", problem, options, status=2, out=folder).stderr
    assert (folder / "checkpoint.mora").read_bytes() == before and "-fresh" in told
    return told


def test_a_checkpoint_belongs_to_the_knots_of_its_mesh_file(mora):
    knots = [math.pi * k / 8 for k in range(9)]
    (mora.folder / "a.txt").write_text("\n".join(map(repr, knots)))
    folder = interrupt(mora, HEAT, "-mesh a.txt -steps 20")
    (mora.folder / "a.txt").rename(mora.folder / "b.txt")
    (mora.folder / "a.txt").write_text("\n".join(map(repr, [0, 0.39, *knots[2:]])))
    assert "another mesh" in refusal(mora, HEAT, "-mesh a.txt -steps 20", folder)
    result = resume(mora, HEAT, "-mesh b.txt -steps 20", folder)
    assert result.summary["monitor_last"]["peak"] == approx(math.exp(-0.5), abs=1e-4)


@pytest.mark.parametrize("options", ["-elements 32 -degree 3 -steps 20", "-tol 1e-3 -steps 20"])
def test_a_checkpoint_belongs_to_its_layer_mesh(mora, options):
    options += " -mesh shishkin"
    folder = interrupt(mora, LAYER, options)
    for other in ("-mesh_constant 3", "-mesh_width 1e-3", "-mesh_transition 0.1",
                  "-mesh bakhvalov"):
        assert "another mesh" in refusal(mora, LAYER, f"{options} {other}", folder)
    resume(mora, LAYER, f"{options} -mesh_constant 5", folder)  # the default for cubics


def test_a_checkpoint_of_format_1_belongs_to_its_mesh_and_scheme_too(mora):
    folder = sample(mora, "checkpoint-1-layers")
    assert "another mesh" in refusal(mora, folder / "problem.yaml", "-mesh_constant 3", folder)
    assert "theta" in refusal(mora, folder / "problem.yaml", "-ts_theta_theta 0.7", folder)


def test_a_checkpoint_belongs_to_the_options_that_change_its_result(mora):
    options = "-elements 16 -ts_rtol 1e-9 -ts_atol 1e-9"
    folder = interrupt(mora, HEAT, f"{options} -ts_adapt_dt_max 0.05", step=5)
    assert "'-ts_adapt_dt_max'" in refusal(mora, HEAT, options, folder)
    assert "'-ts_adapt_dt_max'" in refusal(mora, HEAT, f"{options} -ts_adapt_dt_max 0.5", folder)
    options += " -ts_adapt_dt_max 5e-2"
    for other in ("-snes_rtol", "-ksp_rtol", "-ts_adapt_safety"):
        assert f"'{other}'" in refusal(mora, HEAT, f"{options} {other} 0.1", folder)
    resume(mora, HEAT, f"{options} -pc_type lu -snes_max_it 70 -ts_monitor -progress 0", folder)


def test_a_checkpoint_belongs_to_the_contents_of_its_tables(mora):
    problem = HEAT.replace("k: 0.5", "k: k.csv")
    (mora.folder / "k.csv").write_text("x,k\n0,0.5\n4,0.5\n")
    folder = interrupt(mora, problem, FIXED)
    (mora.folder / "k.csv").write_text("x,k\n0,0.5\n4,0.6\n")
    assert "'data'" in refusal(mora, problem, FIXED, folder)


def test_monitors_in_another_order_are_not_mixed_up(mora):
    swapped = HEAT.replace("mass: integral(u), peak: u(pi/2)", "peak: u(pi/2), mass: integral(u)")
    assert "monitors" in refusal(mora, swapped, FIXED, interrupt(mora, HEAT, FIXED))


def test_a_checkpoint_resumes_however_the_same_run_is_written(mora):
    folder = interrupt(mora, HEAT, FIXED)
    result = resume(mora, RESPELT + "sweep: {k: [1, 2]}\n    options: {elements: 2^4}\n",
                    "-ts_dt 0.05 -degree 3 -ts_type radau -mesh uniform", folder)
    assert result.summary["monitor_last"]["mass"] == approx(2 * math.exp(-0.5), abs=1e-6)


def test_records_are_reused_however_the_same_case_is_written(mora):
    options = "-elements 4 -steps 2"
    out = mora("sweep", HEAT + "sweep: {k: [0.5, 1]}\n", options).folder
    for problem, arguments, expected in [
            (RESPELT + "sweep: {k: [0.5, 1, 2]}\n", options, (2, 1)),
            (HEAT.replace("0.5", "7"), f"k=1,2 {options} -ts_monitor", (2, 0)),
            (HEAT + "options: {steps: 2}\n", "elements=4,8 one=1,2", (1, 3))]:
        assert counts(mora("sweep", problem, arguments, out=out)) == expected


@pytest.mark.parametrize("old, new", [
    ("k*u_xx", "k*u_xx - u"), ("[0, pi]", "[0, 2*pi]"), ("u = 0", "u_x = 0"),
    ("sin(x)", "sin(2*x)"), ("time: 1", "time: 2"), ("0.5", "0.50000000001"),
    ("u(pi/2)", "u(pi/3)"), ("time: 1", "time: 1\n    exact: sin(x)"),
    ("time: 1", "time: 1\n    options: {snes_rtol: 0.1}")])
def test_records_are_not_reused_after_a_change_of_meaning(mora, old, new):
    out = mora("sweep", HEAT, "-elements 4 -steps 2").folder
    assert counts(mora("sweep", HEAT.replace(old, new), "-elements 4 -steps 2", out=out)) == (0, 1)


def test_records_belong_to_each_mesh_file_of_a_list(mora):
    problem = PARABOLA.replace("-u''", "-laplace(u)").replace("[0, 1]", "{x: [0, 1], y: [0, 1]}")
    for knot in (0.5, 0.25):
        (mora.folder / "y.txt").write_text(f"0\n{knot}\n1\n")
        result = mora("sweep", problem, "-elements 2 -mesh 'uniform, y.txt'", out=mora.folder / "o")
        assert counts(result) == (0, 1)
