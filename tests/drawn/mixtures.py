"""Draws problems that mix the terms of space with each other and with those of the past.

The solution is a sum of products of a function of the place and one of the time. So a term may read
it in any way in space (shifted, at a point, under an integral) and in any way in time (delayed,
remembered, under Caputo's derivative), and SymPy still has its value in closed form. Such terms are
weak beside the principal part and the reaction, which keeps the problem well conditioned."""
import random

import numpy as np
import sympy
from sympy import I, Piecewise, Rational, Symbol, cos, exp, gamma, pi, sin

from .problems import Dice
from .shapes import beyond, text

T, Y = Symbol("t", real=True), Symbol("y", real=True)
END = Rational(3, 2)  # of the time
ONE = sympy.S.One

# For each order, the derivatives that a side may be given.
CONDITIONS = {2: [(0,), (0,), (1,)], 4: [(0, 1), (0, 2), (2, 3), (1, 3)],
              6: [(0, 1, 2), (0, 2, 4), (1, 3, 5)]}


def primitive(f, v):
    """Of a sum of sines, polynomials and powers that are cut off on the left."""
    if f.is_Add:
        return sum(primitive(term, v) for term in f.args)
    factor, f = f.as_independent(v, as_Add=False)
    if isinstance(f, Piecewise):
        cut = f.args[0].cond.lts - f.args[0].cond.gts + v
        whole = primitive(f.args[0].expr, v)
        return factor * beyond(v - cut, whole - whole.subs(v, cut))
    if isinstance(f, (sin, cos)):
        return -factor * f.diff(v) / f.args[0].diff(v)**2
    return factor * sympy.Poly(f, v).integrate().as_expr()


def faded(f, v):
    """F with F + F' = f, for a sine or a polynomial."""
    if f.has(sin, cos):
        return (f - f.diff(v)) / (1 + f.atoms(sin, cos).pop().args[0].diff(v)**2)
    return sum((-1)**k * f.diff(v, k) for k in range(6))


def caputo(f, v, alpha, start=0):
    """Of a polynomial."""
    return sum(f.diff(v, k).subs(v, start) * (v - start)**(k - alpha) / gamma(k + 1 - alpha)
               for k in range(int(alpha) + 1, 6))


class Mixture(Dice):
    """Has the attributes of a `Problem`. A term is a pair of its text and its value."""

    def __init__(self, seed):
        self.random, self.traits = random.Random(seed), set()
        self.draw_kind()
        self.draw_domain()
        self.modes = {name: self.draw_modes() for name in self.fields}
        self.exact = {name: sum(f * g for f, g in modes) * self.across
                      for name, modes in self.modes.items()}
        self.exact.update(self.scalars)
        self.file = self.write(seed)

    def draw_kind(self):
        self.rectangle = self.chance(0.06, "rectangle")
        self.shape = self.one_of("interval", "interval", "periodic", "pole",
                                 *([] if self.rectangle else ["known end", "free end"]))
        self.moving = self.shape.endswith("end")
        self.rate = self.one_of("u_t", "u_t", "u_t", *(["u_tt"] * (self.shape != "free end")), *(
            [] if self.moving else ["steady", "steady", "caputo", "caputo above 1", "u_xxt"]))
        self.steady = self.rate == "steady"
        orders = [2, 2, 2] + [4] * (self.shape != "pole")
        if self.shape != "pole" and not self.rectangle:
            orders += [4, 6] + [3] * (self.rate == "u_t")
        self.order = self.random.choice(orders)
        self.traits.add(f"order {self.order}")
        self.fractional = (self.order == 2 and self.shape in ("interval", "known end")
                           and not self.rectangle and self.rate in ("steady", "u_t", "caputo")
                           and self.chance(0.3, "fractional in space"))
        self.kinked = (self.order in (2, 4) and self.rate in ("steady", "u_t", "caputo")
                       and self.shape in ("interval", "pole") and not self.fractional
                       and self.chance(0.35, "delta"))
        self.complex = self.shape != "free end" and self.chance(0.12, "complex")
        self.fields = [self.random.choice("uuwφ")] + ["v"] * self.chance(0.15, "system")
        self.polynomial = self.rate.startswith("caputo") or self.chance(0.3)
        self.scalars = {"p": self.in_time()} if self.chance(0.35, "scalar") else {}
        self.tolerance = self.random.choice((1e-3, 1e-4) if self.rectangle else (1e-4, 1e-5, 1e-6))

    def draw_domain(self):
        self.x = Symbol(self.random.choice("xxrzθ"), real=True)
        self.left = 0 * ONE if self.shape == "pole" or self.chance(0.5) else self.signed(0.2, 2)
        self.length = self.number(1, 2)
        self.right = self.left + self.length
        if self.moving:
            self.right += self.signed(0.1, 0.25) * sin(self.number(1, 2) * T)
        if self.shape == "known end" and not self.fractional and self.chance(0.3, "two ends"):
            self.left += self.signed(0.05, 0.1) * T
        self.ends = [f"({text(self.left)})", f"({text(self.right)})"]
        if self.shape == "free end":
            self.scalars["s"], self.ends[1] = self.right, "s"
        self.across = cos(2 * Y + 1) if self.rectangle else ONE
        # `outside` differs from the solution's own formula by this, so that they can be told apart.
        self.step = 0 if self.moving or self.chance(0.3) else self.signed(0.2, 1)
        self.mass = self.left + self.length * self.number(0.3, 0.7)

    def in_time(self):
        if self.steady:
            return self.signed(0.4, 1)
        if self.polynomial:
            return sum(self.signed(0.3, 0.8) * (T / END)**k for k in range(4))
        return self.signed(0.4, 1) * cos(self.number(1, 4) * T + self.number(0, 6))

    def in_space(self):
        x = self.x
        if self.fractional:
            return sum(self.signed(0.3, 1) * ((x - self.left) / self.length)**k
                       for k in range(5)).expand()
        if self.shape == "periodic":
            return sin(2 * pi * self.random.choice((1, 2)) * x / self.length + self.number(0, 6))
        return cos(self.number(1, 4) * x + (0 if self.shape == "pole" else self.number(0, 6)))

    def draw_modes(self):
        modes = [(self.in_space(), self.in_time()),
                 (self.in_space() * (I if self.complex else 1), self.in_time())]
        if self.kinked:
            gap = self.x - self.mass
            modes.append((beyond(gap, gap**(self.order - 1)), self.in_time()))
        return modes

    # Ways to read the solution in time. Each gives the text of the time, a format for the term, and
    # what becomes of a function of t.

    def moment(self, kind):
        delay = self.number(0.1, 0.9)
        if kind == "varying delay":
            time = self.random.choice((T - delay * (1 + sin(2 * T) / 3), T / 2, T - sin(T)**2 / 2))
        elif kind == "state-dependent delay":
            time = T - delay * (1 + sin(Symbol("p")) / 8)
        else:
            time = T - delay if kind == "delay" else T
        meant = time.xreplace({Symbol("p"): self.scalars.get("p", 0)})
        return text(time), "{}", lambda g: g.xreplace({T: meant})

    def when(self, kinds):
        kind = self.one_of(*kinds)
        if kind == "memory":
            return "q", "integral(exp(q - t)*{}, q, 0, t)", lambda g: (
                faded(g, T) - exp(-T) * faded(g, T).subs(T, 0))
        if kind == "window":
            span = self.number(0.2, 0.9)
            return "t - q", f"integral({{}}, q, 0, {span})", lambda g: (
                primitive(g, T) - primitive(g, T).subs(T, T - span))
        if kind == "caputo term":
            alpha = self.number(0.2, 0.4)
            return "t", f"caputo({{}}, {alpha})", lambda g: caputo(g, T, alpha)
        return self.moment(kind)

    def times(self, remembered):
        if self.steady:
            return ["now"]
        kinds = ["now", "now", "delay", "delay", "varying delay"]
        kinds += ["state-dependent delay"] * ("p" in self.scalars and not self.complex)
        return kinds + (["memory", "window"] + ["caputo term"] * self.polynomial) * remembered

    # Ways to read it in space: likewise, but with what is added where it is read from `outside`.

    def leaves(self, place):
        if self.shape == "periodic" or not self.step:
            return 0
        return beyond(self.left - place, self.step) + beyond(place - self.right, self.step)

    def where(self, kind):
        x, (a, b) = self.x, self.ends
        reach = self.length * self.number(0.05, 0.45)
        if kind == "convolution":
            outside = 0 if self.shape == "periodic" else self.step * (
                beyond(self.left - x + reach, self.left - x + reach)
                + beyond(x + reach / 2 - self.right, x + reach / 2 - self.right))
            return (f"{x} + m", f"integral({{}}, m, -{reach}, {reach / 2})", lambda f: (
                primitive(f, x).subs(x, x + reach / 2) - primitive(f, x).subs(x, x - reach)),
                outside)
        if kind in ("integral", "Volterra"):
            limit, upper = (b, self.right) if kind == "integral" else (x, x)
            return "m", f"integral({{}}, m, {a}, {limit})/2", lambda f: (
                primitive(f, x).subs(x, upper) - primitive(f, x).subs(x, self.left)) / 2, 0
        place = {"here": x, "shift": x + self.random.choice((-1, 1)) * reach,
                 "point value": self.left + reach, "reflection": self.left + self.right - x}[kind]
        written = text(place)
        if self.moving and kind == "point value":
            written, place = f"({a} + {b})/2", (self.left + self.right) / 2
        outside = self.leaves(place) if kind == "shift" else 0
        return written, "{}", lambda f: f.subs(x, place), outside

    def places(self):
        kinds = ["here", "here", "point value", "integral", "Volterra"]
        if self.shape != "free end":
            kinds += ["shift", "shift"]
        return kinds if self.moving else kinds + ["convolution", "convolution", "reflection"]

    def reading(self, places):
        """A field somewhere and at some time, or a derivative of it."""
        name, kind = self.random.choice(self.fields), self.one_of(*places)
        place, over_places, in_space, outside = self.where(kind)
        times = self.times(remembered=not self.moving)
        if self.moving and kind != "here":
            times = ["now"] + ["delay"] * (kind in ("shift", "point value"))
        if over_places != "{}":  # the first is refused there, and the second takes many seconds
            times = [one for one in times if one != "state-dependent delay"
                     and (one, kind) != ("caputo term", "convolution")]
        time, over_times, in_time = self.when(times)
        slopes = self.random.choice((0, 0, 0, 1, 1 if kind == "point value" else self.order // 2))
        if self.kinked or self.shape == "pole" or self.fractional:
            slopes = 0
        neutral = (self.rate in ("u_t", "u_tt") and time.startswith("t - ") and not slopes
                   and over_times == "{}" and not self.moving and self.chance(0.3, "neutral"))
        suffix = "_t" if neutral else f"_{self.x.name * slopes}" if slopes else ""
        arguments = [place] + ["y"] * self.rectangle + [time] * (not self.steady)
        term = over_times.format(over_places.format(f"{name}{suffix}({', '.join(arguments)})"))
        value = sum(in_space(f.diff(self.x, slopes)) * in_time(g.diff(T, int(neutral)))
                    for f, g in self.modes[name]) * self.across
        if not suffix and outside != 0:
            value += outside * in_time(ONE)
        return (f"{term}/4", value / 4) if suffix else (term, value)

    def scalar_reading(self):
        time, over_times, in_time = self.when(self.times(remembered=True))
        return over_times.format("p" if self.steady else f"p({time})"), in_time(self.scalars["p"])

    # Equations.

    def derivative(self, name, *variables):
        suffix = "".join(v.name for v in variables)
        return (f"{name}_{suffix}", self.exact[name].diff(*variables)) if suffix else (
            name, self.exact[name])

    def weak(self, term):
        formula, value = term
        if not self.complex and self.chance(0.2, "nonlinear"):
            formula, value = f"sin({formula})", sin(value)
        return scaled(self.signed(0.2, 0.5), (formula, value))

    def inertia(self, name):
        if self.rate.startswith("caputo"):
            alpha = self.number(0.5, 0.9) if self.rate == "caputo" else self.number(1.2, 1.7)
            return [(f"caputo({name}, {alpha})", caputo(self.exact[name], T, alpha))]
        terms = [] if self.steady else [self.derivative(name, T)]
        if self.rate == "u_tt":
            terms.append(self.derivative(name, T, T))
        if self.rate == "u_xxt":
            terms += [scaled(-ONE / 5, term) for term in self.laplacian(name, T)]
        return terms

    def laplacian(self, name, *more):
        terms = [self.derivative(name, self.x, self.x, *more)]
        if self.shape == "pole":
            terms.append(scaled((1 if self.rectangle else 2) / self.x,
                                self.derivative(name, self.x, *more)))
        return terms + ([self.derivative(name, Y, Y, *more)] if self.rectangle else [])

    def principal_part(self, name):
        x, size = self.x, self.number(0.3, 1)
        if self.fractional:
            alpha = self.number(1.4, 1.9)
            return [(f"-integral({name}_{x}{x}(m)*({x} - m)^({1 - alpha}), m, {self.ends[0]}, {x})"
                     f"/gamma({2 - alpha})", -caputo(self.exact[name], x, alpha, self.left))]
        terms = [scaled(-size, term) for term in self.laplacian(name)]
        if self.order > 2:
            size *= Rational(-1 if self.order == 6 else 1, 4**(self.order - 2))
            terms.append(scaled(size, self.derivative(name, *[x] * self.order)))
        if self.order > 2 and self.rectangle:
            terms += [scaled(2 * size, self.derivative(name, x, x, Y, Y)),
                      scaled(size, self.derivative(name, Y, Y, Y, Y))]
        if self.kinked:  # the derivatives above were taken on either side of the kink
            jump = self.modes[name][-1][1] * self.across * sympy.factorial(self.order - 1)
            mass = Symbol(f"delta({text(x - self.mass)})")
            terms.append(("0", (-size if self.order == 2 else size) * jump * mass))
        return terms

    def field_equation(self, name):
        terms = [self.weak(self.reading(self.places())) for _ in range(self.random.choice((1, 2)))]
        if "p" in self.scalars:
            formula, value = self.scalar_reading()
            product = (f"{name}*{formula}/2", self.exact[name] * value / 2)
            terms.append(self.weak(product if self.chance(0.4) else (formula, value)))
        reaction = self.number(3, 4) if self.steady else self.number(0, 2)
        if self.chance(0.12, "random"):
            reaction += Symbol("random(0.4, 1)") / 4
        return equation(self.inertia(name) + self.principal_part(name) + terms
                        + [scaled(reaction, self.derivative(name))])

    def scalar_equation(self):
        if self.rectangle:
            name = self.fields[0]
            reading = f"{name}({text(self.mass)}, 1/2)", self.exact[name].subs(
                {self.x: self.mass, Y: ONE / 2})
        else:
            reading = self.reading(["point value", "integral"])
        terms = [self.derivative("p"), self.weak(reading)]
        return equation(terms + ([self.derivative("p", T)] if not self.steady and self.chance(0.7)
                                 else []))

    def law_of_the_end(self):
        formula, value = self.derivative(self.fields[0], *[self.x] * self.random.choice((0, 1)))
        return equation([self.derivative("s", T), self.derivative("s"),
                         (f"{formula}(s)/10", value.subs(self.x, self.right) / 10)])

    def conditions(self, axis, side, place):
        plain = self.rectangle or self.fractional or self.moving or self.rate == "u_xxt"
        if self.order == 3:
            orders = (0, 1) if side else (0,)
        else:
            orders = self.random.choice(CONDITIONS[self.order][:2 if plain else None])
        for name in self.fields:
            for order in orders:
                terms = [self.derivative(name, *[axis] * order)]
                if not (order or self.rectangle) and self.rate in ("steady", "u_t", "caputo"):
                    if "p" in self.scalars and self.chance(0.3, "scalar in a condition"):
                        terms.append(scaled(ONE / 4, self.scalar_reading()))
                    elif self.chance(0.15, "nonlocal condition"):
                        terms.append(scaled(ONE / 4, self.reading(["point value", "integral"])))
                yield equation([(formula, value.subs(axis, place)) for formula, value in terms])

    def boundary(self):
        sides = {"left": (self.x, 0, self.left), "right": (self.x, 1, self.right)}
        sides.update({"bottom": (Y, 0, 0), "top": (Y, 1, 1)} if self.rectangle else {})
        for side, where in sides.items():
            if self.shape == "periodic" and where[0] == self.x:
                yield f"  {side}: periodic"
            elif self.shape != "pole" or side != "left":
                yield f"  {side}:"
                yield from (f"    - {condition}" for condition in self.conditions(*where))

    def write(self, seed):
        equations = [self.field_equation(name) for name in self.fields]
        equations += [self.scalar_equation()] if "p" in self.scalars else []
        equations += [self.law_of_the_end()] if "s" in self.scalars else []
        lines = [f"unknowns: [{', '.join(self.fields)}]"]
        lines += [f"scalars: [{', '.join(self.scalars)}]"] if self.scalars else []
        lines += ["equation:"] + [f"  - {one}" for one in equations]
        lines += ["domain:", f"  {self.x}: [{', '.join(self.ends)}]"]
        lines += ["  y: [0, 1]"] * self.rectangle + ["boundary:", *self.boundary()]
        if self.shape != "periodic":
            lines += ["outside:"] + [f"  {name}: {text(self.exact[name] + self.step)}"
                                     for name in self.fields]
        if not self.steady:
            lines += [f"time: {END}", "initial:"]
            lines += [f"  {name}: {text(u)}" for name, u in self.exact.items()]
        lines += ["options:", f"  tol: {self.tolerance}"]
        lines += [] if self.steady else [f"  at_t: 0:{END}:14"]
        head = [f"# Seed {seed}: {', '.join(sorted(self.traits))}."]
        head += [f"# Its solution is {name} = {text(u)}" for name, u in self.exact.items()]
        return "\n".join(head + lines) + "\n"

    def solution(self, name, columns):
        """At the places and times in the columns of solution.csv."""
        variables = [self.x] + [Y] * self.rectangle + [T] * (not self.steady)
        values = sympy.lambdify(variables, self.exact[name])(*(columns[v.name] for v in variables))
        return values + np.zeros(len(columns))


def scaled(factor, term):
    return f"({text(factor)})*{term[0]}", factor * term[1]


def equation(terms):
    formula = " + ".join(formula for formula, _ in terms if formula != "0")
    return f'"{formula} = {text(sum(value for _, value in terms))}"'
