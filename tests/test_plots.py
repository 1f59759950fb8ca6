"""The pictures of mora solve: that they are drawn, and that their numbers are the solution's."""
import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

LAYER = """
    equation: u_t = eps*u_xx - u_x
    domain: [0, 1]
    boundary: {all: u = 0}
    exact: (1 + t)*(x - exp((x - 1)/eps))
    manufacture: true
    time: 2
    let: {eps: 1e-6}
    monitor: {total_mass: integral(u), undefined: sqrt(-1 - t)}
    options: {mesh: bakhvalov, elements: 48, steps: 2}
    """
STEADY = "equation: u_xx = 2\ndomain: [0, 1]\nboundary: {all: u = 0}\noptions: {elements: 2}"


def blocks(result, name):
    text = (result.folder / f"{name}.dat").read_text(encoding="utf-8")
    return [np.loadtxt(block.splitlines(), ndmin=2) for block in text.split("\n\n\n")]


def maps(result):
    """The values, without the row and the column of coordinates."""
    return [block[1:, 1:] for block in blocks(result, "map")]


def words(result, name):
    """The text in the SVG picture, after a look at the PNG."""
    assert (result.folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    root = ElementTree.parse(result.folder / f"{name}.svg").getroot()
    return ["".join(text.itertext()).strip() for text in root.iterfind(".//{*}text")]


def test_profiles_and_maps_zoom_in_on_a_layer(mora):
    result = mora("solve", LAYER, "-plot -malloc_dump", ranks=2)
    assert "bytes" not in result.stdout + result.stderr
    growth = 1 + np.linspace(0, 2, 5)
    whole, zoom = blocks(result, "profiles")
    x, s = whole[:, :1], zoom[:, :1]
    np.testing.assert_allclose(whole[:, 1:], growth * (x - np.exp((x - 1) / 1e-6)), atol=1e-4)
    np.testing.assert_allclose(zoom[:, 1:], growth * (1 - np.exp(s)), atol=1e-4)
    assert [s[0, 0], s[-1, 0]] == pytest.approx([-6, 0], abs=1e-3)
    labels = {"layer at x = 1", "t = 1.5", "x − 1, in units of 10−6"}
    assert labels <= set(words(result, "profiles"))

    _, zoom = blocks(result, "map")
    np.testing.assert_allclose(zoom[1:, 1:], (1 + zoom[1:, :1]) * (1 - np.exp(zoom[0, 1:])),
                               atol=1e-4)
    assert {"u", "layer at x = 1"} <= set(words(result, "map"))
    np.testing.assert_allclose(blocks(result, "monitors")[0], [[0, 0.5], [1, 1], [2, 1.5]],
                               atol=1e-4)
    assert {"total_mass", "undefined is not a number"} <= set(words(result, "monitors"))


def test_results_show_only_the_last_attempt_of_a_solver_that_starts_over(mora):
    result = mora("solve", """
        equation: u_t = 0.01*u_xx + 6*u
        domain: [0, pi]
        boundary: {all: u = 0}
        initial: sin(x)*exp(-5.99*2)
        time: 2
        monitor: {middle: u(pi/2)}
        """, "-ts_type cn -tol 1e-5 -plot -plot_t 2,1.9 -vtk")
    assert result.summary["attempts"] > 1
    [profile] = blocks(result, "profiles")
    np.testing.assert_allclose(profile[:, 1:], np.sin(profile[:, :1]) * np.exp([-0.599, 0]),
                               atol=2e-5)
    times = result.column("t", "monitors.csv")
    assert len(times) == result.summary["steps"] + 1 and times == sorted(times)
    assert len(list(result.folder.glob("*.vtr"))) == 11


def test_a_box_is_cut_through_a_chosen_point(mora):
    result = mora("solve", """
        equation: laplace(u) = 0
        domain: {x: [0, 1], y: [0, 2], z: [0, 3]}
        boundary: {all: u = x + 10*y + 100*z}
        """, "-elements 1 -plot -plot_through 0.25,1,2")
    x, y, z = (np.linspace(0, length, 81) for length in (1, 2, 3))
    planes = [x + 10 * y[:, None] + 200, x + 10 + 100 * z[:, None],
              0.25 + 10 * y + 100 * z[:, None]]
    np.testing.assert_allclose(maps(result), planes, atol=1e-6)
    assert {"u", "z = 2", "y = 1", "x = 0.25"} <= set(words(result, "map"))
    along_y = blocks(result, "profiles")[1]
    np.testing.assert_allclose(along_y[:, 1], 200.25 + 10 * along_y[:, 0], atol=1e-6)


def test_a_complex_field_in_a_rectangle_gets_three_maps(mora):
    result = mora("solve", """
        equation: u_t = laplace(u) + i
        domain: {x: [0, 2], y: [0, 1]}
        boundary: {all: u = 0}
        exact: x + i*(y + t)
        manufacture: true
        time: 1
        """, "-elements 1 -steps 1 -plot -plot_t 0.5")
    u = np.linspace(0, 2, 161) + 1j * np.linspace(0.5, 1.5, 161)[:, None]
    np.testing.assert_allclose(maps(result), [u.real, u.imag, abs(u)], atol=1e-8)
    assert {"Re u", "Im u", "|u|", "t = 0.5"} <= set(words(result, "map"))


def test_a_failed_run_shows_its_last_state(mora):
    result = mora("solve", """
        equation: u_t = u_xx + 1
        domain: [0, 1]
        boundary: {all: u_x = 0}
        initial: 0
        time: 1
        """, "-elements 2 -steps 10 -ts_max_steps 3 -plot", status=1)
    assert blocks(result, "profiles")[0][0] == pytest.approx([0, 0, 0.25, 0.3])
    assert "t = 0.3" in words(result, "profiles")


def test_the_script_draws_the_picture_again_in_a_folder_of_any_name(mora, tmp_path):
    result = mora("solve", STEADY, "-plot", out=tmp_path / "it's \"a\" `date` $HOME @x")
    picture = result.folder / "profiles.svg"
    before = picture.read_bytes()
    picture.unlink()
    subprocess.run(["gnuplot", "profiles.gp"], cwd=result.folder, check=True)
    assert picture.read_bytes() == before and not (result.folder / "map.png").exists()


def test_a_picture_that_was_only_drawn_again_is_still_replaced(mora):
    problem = "equation: -u'' = 2\ndomain: [0, 1]\nboundary: {all: u = 0}\n"
    folder = mora("solve", problem, "-plot").folder
    subprocess.run(["gnuplot", "profiles.gp"], cwd=folder, check=True)
    assert b"/CreationDate" in (folder / "profiles.pdf").read_bytes()
    mora("solve", problem, "-plot", out=folder)
    with open(folder / "profiles.pdf", "ab") as stream:
        stream.write(b"% a note\n")
    assert "has changed" in mora("solve", problem, "-plot", out=folder, status=2).stderr


def test_a_missing_gnuplot_is_named_before_the_run(mora, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for program in filter(None, map(shutil.which, ["orted", "prted", "ssh", "rsh"])):
        (tmp_path / "bin" / os.path.basename(program)).symlink_to(program)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    result = mora("solve", STEADY, "-plot", status=2)
    assert "cannot run gnuplot" in result.stderr and not result.folder.exists()


def test_a_gnuplot_that_fails_costs_no_numbers(mora, tmp_path, monkeypatch):
    broken = tmp_path / "gnuplot"
    broken.write_text('#!/bin/sh\ncase "$3" in *load*) echo out of ink; exit 1;; esac\n')
    broken.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    result = mora("solve", STEADY, "-plot -at_x 0.5", status=1)
    assert "out of ink" in result.stderr and result.column("u") == pytest.approx([-0.25])


@pytest.mark.parametrize("options, reason", [("-plot_t 3", "outside [0, 2]"),
                                             ("-plot_t 0:2:9", "at most 8")])
def test_impossible_times_are_refused(mora, options, reason):
    assert reason in mora("solve", LAYER, f"-plot {options}", status=2).stderr
