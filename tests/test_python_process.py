"""What the Python package does to its process: signals, memory, MPI and PETSc."""
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from conftest import LAUNCHER, PROGRAM, ROOT

HEAT = """
import math
def heat(**keys):
    return mora.Problem("u_t = a*u_xx", domain=[0, "pi"], boundary="u = 0", time=1,
                        **{"initial": "sin(x)", "let": {"a": 1}, **keys})
def is_right(solution, a=1):
    return abs(solution(x=1, t=0.5) - math.exp(-a / 2) * math.sin(1)) < 2e-6
"""


def python(*parts, ranks=1, succeeds=True, **variables):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "python"), **variables,
                   "MORA_LIBRARY": str(Path(PROGRAM).with_name("libmora.so.0"))}
    launcher = [*LAUNCHER, "-n", str(ranks)] if ranks > 1 else []
    done = subprocess.run([*launcher, sys.executable, "-c", "\n".join(map(textwrap.dedent, parts))],
                          env=environment, stdin=subprocess.DEVNULL, capture_output=True,
                          encoding="utf-8", timeout=600)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    assert not succeeds or done.stderr == ""
    return done.stdout + done.stderr


def test_ctrl_c_interrupts_every_kind_of_work():
    """The signal comes in the poll that follows the start of the work, and is handled as Python
    handles Ctrl-C. Had the call run to its end, it would have published its folder."""
    python("import mora", HEAT, """
        import os, signal, tempfile
        signal.signal(signal.SIGINT, signal.default_int_handler)
        mora._command.POLL_INTERVAL, polls = 0, []
        def draw(_):
            polls.append(1)
            if len(polls) == 3:
                os.kill(os.getpid(), signal.SIGINT)
        mora._progress.Bar.draw = draw
        mora._progress.Bar.__call__ = lambda *_: None
        steady = mora.Problem("u_xx + exp(u) = 0", domain=[0, 1], boundary="u = 0")
        delay = mora.Problem("u_t = u_xx - x*u(t - tau)", domain=[0, 1], boundary="u = 0",
                             let={"tau": 1})
        problem = heat()
        for call in (problem.solve, steady.solve, delay.stability,
                     lambda out: delay.critical("tau", 1, 2, out=out)):
            with tempfile.TemporaryDirectory() as out:
                polls.clear()
                try:
                    call(out=out)
                    raise SystemExit(f"{call} was not interrupted")
                except KeyboardInterrupt:
                    assert len(polls) == 3 and "summary.json" not in os.listdir(out)
        polls.clear()
        try:
            problem.sweep(a=[1, 2], elements=4, steps=10**8, ts_type="cn")
            raise SystemExit("the sweep was not interrupted")
        except KeyboardInterrupt:
            assert is_right(problem.solve()) and delay.stability(elements=4).verdict == "stable"
        """)


def test_repeated_solves_do_not_grow_the_memory():
    """The bytes in use are those of malloc, through which Python's objects go too."""
    said = python("import mora", HEAT, """
        import ctypes, gc, sys
        class Heap(ctypes.Structure):
            _fields_ = [("figures", ctypes.c_size_t * 10)]
        heap = ctypes.CDLL(None).mallinfo2
        heap.restype = Heap
        problem = heat(monitor={"mass": "integral(u)"})
        def use(count):
            for k in range(count):
                problem.solve(a=1 + k / 997, elements=3, steps=2, ts_type="theta",
                              ts_theta_theta=f"{k + 1000}/2000")(x=1)
                try:
                    problem.solve(a=1, degree=-k)
                except mora.InputError:
                    pass
            gc.collect()
            sys._clear_type_cache()  # it holds up to 4096 names, by their addresses
            figures = heap().figures
            return figures[4] + figures[7]
        used = [use(100) for _ in range(4)]  # tables and caches fill at first
        print("grown", min(after - before for before, after in zip(used, used[1:])) / 100)
        """, PYTHONMALLOC="malloc", GLIBC_TUNABLES="glibc.malloc.tcache_count=0")
    assert float(re.search(r"grown (\S+)", said)[1]) < 16  # one block from malloc has 32 bytes


def test_repeated_solves_do_not_read_the_problem_again():
    said = python("import mora", HEAT, """
        problem = heat()
        assert all(is_right(problem.solve(a=a), a) for a in (1.5, 2, 2.5, 3))
        """, PETSC_OPTIONS="-log_view")
    assert int(re.search(r"^MoraRead +(\d+)", said, re.MULTILINE)[1]) == 2  # as written; with `a`


def test_signals_and_the_environment_stay_as_they_were():
    python("import mora", HEAT, rf"""
        import re, subprocess
        def state():
            signals = re.findall(r"Sig(?:Ign|Cgt):\s*(\w+)", open("/proc/self/status").read())
            return [int(mask, 16) % 2**31 for mask in signals], subprocess.check_output("env")
        before = state()
        assert is_right(heat().solve()) and state() == before
        subprocess.run({[*LAUNCHER, "-n", "2", "true"]}, check=True)
        """)


OTHERS = "from mpi4py import MPI; from petsc4py import PETSc"


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("first", ["", OTHERS], ids=["mora", "others"])
def test_it_runs_beside_mpi4py_and_petsc4py_in_either_order(first, ranks):
    python(first, "import mora", HEAT, "early = heat().solve()", OTHERS, f"""
        rank = MPI.COMM_WORLD.rank
        PETSc.Options()["degree"] = 1
        solution = heat().solve(elements=32)
        assert solution.summary["ranks"] == {ranks} and solution.summary["degree"] > 1
        assert rank or is_right(solution) and is_right(early)
        assert is_right(heat(comm=MPI.COMM_SELF).solve(a=rank + 2), rank + 2)
        assert heat().sweep(a=[1, 2], elements=4, steps=4)["a"].tolist() == [1, 2]
        assert abs(heat().stability().roots[0] + 1) < 1e-6
        vector = PETSc.Vec().createMPI(6)
        vector.set(2)
        assert vector.sum() == 12 and PETSc.Options().getAll()["degree"] == "1"
        PETSc.Options().delValue("degree")
        """, ranks=ranks)


def test_an_exception_on_one_rank_stops_all_and_ends_the_job():
    said = python("import mora", HEAT, """
        import itertools, os
        last, calls = os.environ["OMPI_COMM_WORLD_RANK"] == "1", itertools.count()
        def a(x, t):
            return 1 // (not last or next(calls) < 2000)
        try:
            heat(let={"a": a}).solve(elements=32, steps=10**6)
        except (ZeroDivisionError, mora.SolveError) as error:
            assert isinstance(error, ZeroDivisionError) == last
        assert is_right(heat().solve(elements=32))
        if last:
            raise KeyError("alone")
        heat().solve(elements=32)
        """, ranks=2, succeeds=False)
    assert "KeyError: 'alone'" in said
