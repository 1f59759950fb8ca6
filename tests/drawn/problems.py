"""Draws a solution and an equation, and derives the sources that make the one solve the other.

A problem is drawn in scaled variables, and written in x, t and u of any size. It is well
conditioned by the maximum principle: the reaction outweighs all couplings, nonlinear terms are
monotone or weak, and a nonlocal condition is a contraction."""
import math
import random
import sys

import numpy as np
import scipy.special
import sympy
from sympy import I, Rational, Symbol, cos, erf, exp, pi, sin, sinh, sqrt

from .shapes import FRONTS, PULSES, S, T, X, Y, Bell, beyond, ramp, text

HEADROOM = 300  # the tolerance is at least so many times what rounding does to the solution
NARROWEST = 1e-7
SIDES = {"left": (X, 0), "right": (X, 1), "bottom": (Y, 0), "top": (Y, 1)}
SIZE = {"u": "A", "v": "B"}
LENGTH = {X: "Lx", Y: "Ly", T: "Lt"}


class Dice:
    """Draws from `random`, and notes in `traits` what was drawn."""

    def chance(self, probability, trait=None):
        happens = self.random.random() < probability
        if happens and trait:
            self.traits.add(trait)
        return happens

    def one_of(self, *traits):
        trait = self.random.choice(traits)
        self.traits.add(trait)
        return trait

    def number(self, low, high):
        return Rational(round(100 * self.random.uniform(low, high)), 100)

    def signed(self, low, high):
        return self.random.choice((-1, 1)) * self.number(low, high)

    def magnitude(self, low, high):
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")


class Problem(Dice):
    """`file` is the text of the problem, `solution` its closed form, and `traits` what it holds."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.traits, self.let, self.meaning = set(), {}, {}
        self.marks = {X: [], Y: [], T: []}  # where the features are
        self.draw_kind()
        self.draw_sizes()
        self.bells, self.exact, self.conductivity = {}, {}, {}
        self.resistance = 1
        for name in self.names:
            self.draw_solution(name)
        if self.kind == "wave":
            self.exact["v"] = self.exact["u"].diff(T)
        self.file = self.write(seed)

    def named(self, stem, value):
        """A number under `let`, which SymPy cannot multiply out."""
        name = f"{stem}{sum(key.rstrip('0123456789') == stem for key in self.let) + 1}"
        self.let[name] = float(value)
        return Symbol(name, positive=True)

    # The frame.

    def draw_kind(self):
        self.rectangle = self.chance(0.08, "rectangle")
        self.steady = self.chance(0.4, "steady")
        kinds = ["diffusion"] * 8
        if not self.rectangle:
            kinds += ["transport", "no derivative in x"]
            kinds += [] if self.steady else ["u_xxt", "u_xxt", "wave", "acoustics", "Schroedinger"]
        self.kind = self.one_of(*kinds)
        self.second_order = self.kind in ("diffusion", "u_xxt", "wave", "Schroedinger")
        self.undamped = self.kind in ("wave", "acoustics", "Schroedinger")
        self.periodic = self.kind != "no derivative in x" and self.chance(0.12, "periodic")
        self.complex = self.kind == "Schroedinger" or self.chance(0.15, "complex")
        single = self.kind == "wave" or (self.rectangle and not self.steady)
        system = self.kind == "acoustics" or (not single and self.chance(0.2, "system"))
        self.names = ["u", "v"] if system else ["u"]
        self.without_rate = self.names if self.steady else []
        if system and self.kind == "diffusion" and not self.steady and self.chance(0.3, "DAE"):
            self.without_rate = ["v"]
        self.integrals = self.chance(0.4)
        # Otherwise a source holds the integral of a known function, which is left to Mora.
        self.closed_form = self.integrals and not self.periodic and self.chance(0.8)
        if self.rectangle and not self.steady:  # or it would take minutes
            self.integrals, self.narrow = self.closed_form, False
        else:
            self.narrow = self.chance(0.65)
        self.axes = [X, Y] if self.rectangle else [X]
        self.tolerance = self.random.choice((1e-3, 1e-4, 1e-5) if self.rectangle else
                                            (1e-3, 1e-4, 1e-5, 1e-6, 1e-6, 1e-6, 1e-7, 1e-8))

    def draw_sizes(self):
        self.rounding = {T: sys.float_info.epsilon}  # of each scaled variable
        farthest = min(1e6, 1e-3 * self.tolerance / HEADROOM / sys.float_info.epsilon)
        for axis in self.axes:
            length = self.magnitude(1e-8, 1e8) if self.chance(0.8) else 1.0
            offset = self.random.choice((0, 0, -0.5, -1, self.random.uniform(-3, 3),
                                         self.magnitude(10, farthest),
                                         -self.magnitude(10, farthest)))
            lower = axis.name.lower()
            self.let.update({LENGTH[axis]: length, f"{lower}a": float(f"{offset * length:.4g}"),
                             axis.name: f"({lower} - {lower}a)/{LENGTH[axis]}"})
            self.rounding[axis] = sys.float_info.epsilon * (1 + abs(offset))
        if not self.steady:
            self.let.update(Lt=self.magnitude(1e-8, 1e8) if self.chance(0.8) else 1.0, T="t/Lt")
        self.let["A"] = self.magnitude(1e-2, 1e8) if self.chance(0.3, "large u") else 1.0
        if self.kind == "wave":
            self.let["B"] = self.let["A"] / (self.let["Lt"] if self.chance(0.5, "unlike") else 1)
        elif len(self.names) > 1:
            self.let["B"] = self.let["A"] * (self.magnitude(1e-6, 1e6) if self.chance(0.3, "unlike")
                                             else 1)

    # Features.

    def width(self, variable, power):
        """Rounding the variable changes the solution by about rounding/width^power."""
        least = (HEADROOM * self.rounding[variable] / self.tolerance)**(1 / power)
        least = min(max(least, NARROWEST, 3e-3 if self.rectangle else 0), 0.02)
        return self.named("w", self.magnitude(least, 0.02))

    def feature(self, variable, power, moves=False):
        """A centre and a width. One that moves covers some widths, which keeps the run short."""
        width = self.width(variable, power)
        centre = self.named("c", round(self.random.uniform(0.25, 0.75), 7))
        w, c = self.let[width.name], self.let[centre.name]
        travel = self.signed(2, min(12, 0.1 / w)) if moves else 0
        self.marks[variable] += [c + w * (z + float(travel) * t) for z in (-2, -0.7, 0, 0.5, 1.5, 4)
                                 for t in ((0, 0.5, 1) if moves else (0,))]
        return centre + travel * width * T, width

    def stretched(self, variable, power, moves=False):
        centre, width = self.feature(variable, power, moves)
        return (variable - centre) / width

    def in_time(self):
        """A smooth factor of modulus at most 1."""
        if self.steady:
            return 1
        return self.random.choice((cos(self.number(1, 7) * T + self.number(0, 6)),
                                   exp(-self.number(0.2, 1) * (T + 1)), 1 / (1 + T**2)))

    def in_space(self):
        """The same along x."""
        waves = 2 * pi * self.random.choice((1, 2)) if self.periodic else self.number(1, 7)
        return sin(waves * X + self.number(0, 6))

    def brief(self):
        return self.random.choice(PULSES + FRONTS)(self.stretched(T, 1))

    def height(self):
        phase = exp(I * (self.number(0, 6) + (0 if self.steady else self.signed(0, 4) * T)))
        return self.signed(0.3, 0.8) * self.in_time() * (phase if self.complex else 1)

    # The solution.

    def draw_solution(self, name):
        bells, rest = [Bell(self.height())], 0
        if self.closed_form:
            rate = self.number(1, 4)
            bells += [Bell(self.height() * exp(-rate), rate), Bell(self.height(), -2 * rate)]
        else:
            rest = self.height() * self.in_space()
        if self.narrow and self.chance(0.75):
            feature = self.draw_feature(self.height())
            if isinstance(feature, Bell):
                bells.append(feature)
            else:
                rest += feature
        self.bells[name] = bells
        self.across = 1 - cos(3 * Y + 1) / 2 if self.rectangle else sympy.S.One
        self.exact[name] = (sum(bell.at(X) for bell in bells) + rest) * self.across
        if self.may_insulate() and not self.narrow and self.chance(0.25, "interface"):
            # The diffusion jumps, and the solution has the kink that keeps its flux continuous.
            place, _ = self.feature(X, 1)
            depth = X + beyond(X - place, self.number(-0.8, 2) * (X - place))
            self.resistance = depth.diff(X)
            self.exact[name] = self.exact[name].xreplace({X: depth})

    def may_insulate(self):
        return (self.kind == "diffusion" and len(self.names) == 1
                and not (self.closed_form or self.periodic) and (self.steady or not self.rectangle))

    def draw_feature(self, height):
        # A wave turns rounding errors in u into far larger ones in its rate.
        kinds = [] if self.undamped else ["pulse"]
        if not self.steady:
            kinds += ["brief"] if self.undamped else ["brief", "flash", "moving pulse", "switch"]
        if not (self.closed_form or self.periodic or self.undamped):
            kinds += ["front", "layer", "point source"] + ([] if self.steady else ["moving front"])
            kinds += ["barrier"] if self.may_insulate() else []
        kind = self.one_of(*kinds)
        power = 2 if self.second_order else 1
        if kind == "brief":
            if self.kind == "wave":
                centre, width = self.feature(T, 2)
                return Bell(height * width * ramp((T - centre) / width))
            return Bell(height * self.brief(), 0 if self.periodic else -1)
        if kind == "switch":
            moment, _ = self.feature(T, 1)
            return Bell(beyond(T - moment, height * (T - moment)), 0 if self.periodic else -1)
        if kind in ("pulse", "flash", "moving pulse"):
            centre, width = self.feature(X, power, kind == "moving pulse")
            height *= PULSES[0](self.stretched(T, 1)) if kind == "flash" else 1
            if self.closed_form or self.periodic:
                return Bell(height, 0, centre, width)
            return height * self.random.choice(PULSES)((X - centre) / width)
        if kind in ("front", "moving front"):
            return height * self.random.choice(FRONTS)(self.stretched(X, power, kind != "front"))
        if kind == "layer":
            width, end = self.width(X, power), self.random.choice((0, 1))
            self.marks[X] += [abs(end - z * self.let[width.name]) for z in (0.3, 1, 3, 8)]
            return height * exp(-(1 - X if end else X) / width)
        centre, width = self.feature(X, 1 if kind == "point source" else 2)
        if kind == "point source":
            return height * width * ramp((X - centre) / width)
        # The solution steps across a thin insulating sheet, and its flux stays smooth.
        depth = X + erf((X - centre) / width) / 4
        self.resistance = depth.diff(X)
        return height * depth

    # Terms are expressions in operands: symbols that print as Mora reads them.

    def operand(self, formula, meaning):
        symbol = Symbol(formula)
        self.meaning[symbol] = meaning
        return symbol

    def evaluated(self, term):
        return sympy.sympify(term).xreplace(self.meaning)

    def value(self, name):
        return self.operand(f"({name}/{SIZE[name]})", self.exact[name])

    def derivative(self, name, *variables):
        lengths = "*".join(LENGTH[v] for v in variables)
        suffix = "".join(v.name.lower() for v in variables)
        return self.operand(f"({lengths}*{name}_{suffix}/{SIZE[name]})",
                            self.exact[name].diff(*variables))

    def divergence(self, flux, axis):
        return self.operand(f"({LENGTH[axis]}*({text(flux)})_{axis.name.lower()})",
                            self.evaluated(flux).diff(axis))

    def delayed(self, name, *variables):
        delay = self.random.choice((self.number(0.05, 0.9), Rational(1, 4), Rational(1, 300)))
        self.marks[T] += [mark + float(delay) for mark in self.marks[T][:6]]
        scale, suffix = ("Lx^2*", "_xx") if variables else ("", "")
        exact = self.exact[name].diff(*variables) if variables else self.exact[name]
        return self.operand(f"({scale}{name}{suffix}(t - {delay}*Lt)/{SIZE[name]})",
                            exact.xreplace({T: T - delay}))

    def elsewhere(self, name):
        self.traits.add("point value")
        place = {axis: self.number(0.1, 0.9) for axis in self.axes}
        formula = ", ".join(f"{axis.name.lower()}a + {place[axis]}*{LENGTH[axis]}"
                            for axis in self.axes)
        return self.operand(f"({name}({formula})/{SIZE[name]})", self.exact[name].xreplace(place))

    def mirrored(self, name):
        return self.operand(f"({name}(2*xa + Lx - x)/{SIZE[name]})",
                            self.exact[name].xreplace({X: 1 - X}))

    def weight(self, of_x):
        """A weight whose integral is at most 1, and the limits between which it holds."""
        kinds = ["smooth weight"] + (["narrow weight"] * 2 + ["window"] if self.narrow else [])
        cheap = self.closed_form or self.steady  # a known integral is taken anew for each x and t
        kinds += ["moving weight"] if self.narrow and cheap and not self.steady else []
        if of_x and cheap and not (self.rectangle or self.periodic):
            kinds += ["Volterra", "Volterra"] + (["kernel"] if self.steady else [])
        kind = self.one_of(*kinds)
        if kind == "smooth weight":
            return Bell(self.in_time(), -self.number(0, 3)), 0, 1
        if kind == "kernel":
            return Bell(1, 0, X, self.number(0.2, 0.5)), 0, self.random.choice((1, X))
        if kind == "Volterra" and not (self.narrow and self.chance(0.3, "narrow weight")):
            rate = self.number(0, 5)
            return Bell(exp(-rate * X), rate), 0, X
        centre, width = self.feature(X, 1, kind == "moving weight")
        if kind == "window":
            return Bell(1 / width), centre, centre + width
        return Bell(1 / (width * sqrt(pi)), 0, centre, width), 0, X if kind == "Volterra" else 1

    def convolution(self, name):
        """The kernel is written in x - s, for Mora to take apart."""
        self.traits.add("convolution")
        gap, rate = Symbol("((x - s)/Lx)"), self.number(1, 9)
        kernel = self.random.choice((exp(-rate * gap), 30 * rate * exp(-30 * rate * gap), gap**3,
                                     cos(rate * gap), 1 / (1 + rate * gap**2), 1 / (2 * sqrt(gap))))
        self.let["S"] = "(s - xa)/Lx"
        formula = f"(integral({text(kernel)}*({{}}), s, xa, x)/Lx)"
        return self.operand(formula.format(f"{name}(s)/{SIZE[name]}"),
                            Symbol(formula.format(text(self.exact[name].xreplace({X: S})))))

    def integral(self, name, of_x):
        weight, lower, upper = self.weight(of_x)
        squared = not (self.rectangle or self.complex) and self.chance(0.15, "nonlinear integral")
        own_variable = upper == X or weight.centre == X or (not self.rectangle and self.chance(0.5))

        def formula(integrand):
            integrand = integrand**2 / 8 if squared else integrand
            v = S if own_variable else X
            integrand = text(weight.at(v) * integrand)
            if lower != 0:
                integrand = f"({text(lower)} < {v} < {text(upper)})*{integrand}"
            if not own_variable:
                area = "*".join(LENGTH[axis] for axis in self.axes)
                return f"(integral({integrand})/({area}))"
            self.let["S"] = "(s - xa)/Lx"
            limit = "x" if upper == X else "xa + Lx"
            return f"(integral({integrand}, s, xa, {limit})/Lx)"

        if self.closed_form:
            bells = self.bells[name]
            if squared:
                bells = [a.times(b).times(Bell(Rational(1, 8))) for a in bells for b in bells]
            meaning = sum(weight.times(bell).integral(lower, upper) for bell in bells)
            meaning *= sympy.integrate(self.across, (Y, 0, 1)) if self.rectangle else 1
        else:
            self.traits.add("known integral")
            meaning = Symbol(formula(self.exact[name].xreplace({X: S} if own_variable else {})))
        unknown = Symbol(f"({name}{'(s)' if own_variable else ''}/{SIZE[name]})")
        return self.operand(formula(unknown), meaning)

    def coefficient(self, may_be_narrow=True):
        """At least 1/2, and at most 3/2 but for a feature."""
        if may_be_narrow and self.narrow and self.chance(0.15, "narrow coefficient"):
            if not self.steady and self.chance(0.4):
                return 1 + self.brief() / 2
            shapes = PULSES[:1] if self.periodic else PULSES + FRONTS
            return 1 + self.random.choice(shapes)(self.stretched(X, 1)) / 2
        return 1 + self.in_space() * self.in_time() / 2 if self.chance(0.5) else 1

    # The equation, as a residual without its source.

    def diffusion(self, name):
        thin = self.kind == "diffusion" and not self.rectangle and self.chance(0.25, "small eps")
        size = self.named("k", self.magnitude(1e-6, 1e-2) if thin else self.magnitude(0.2, 3))
        k = size * self.coefficient(not self.undamped) / self.resistance
        plain = self.kind == "diffusion" and not thin and self.resistance == 1
        if plain and self.complex and self.chance(0.5):
            k *= 1 + I * self.signed(0.2, 1)
        elif plain and not self.complex and self.chance(0.15, "nonlinear diffusion"):
            self.conductivity[name] = 1 + self.value(name)**2 / 8
            k *= self.conductivity[name]
        if self.resistance == 1 and self.chance(0.4) and not k.free_symbols & set(self.meaning):
            term = sum(k * self.derivative(name, axis, axis) for axis in self.axes)
        else:
            term = sum(self.divergence(k * self.derivative(name, axis), axis) for axis in self.axes)
        if plain and not (self.steady or self.rectangle) and self.chance(0.1, "delayed u_xx"):
            term += size * self.signed(0.05, 0.2) * self.delayed(name, X, X)
        if plain and not (self.complex or self.narrow) and self.chance(0.25, "Burgers"):
            term -= size * self.signed(0.05, 0.2) * self.value(name) * self.derivative(name, X)
        return term

    def reaction(self, name):
        u = self.value(name)
        if not self.chance(0.35, "nonlinear reaction"):
            return 0
        if self.complex:
            return self.operand(f"abs({u})^2", self.exact[name] * self.exact[name].xreplace(
                {I: -I})) * u / 2
        return self.random.choice((u**3, sinh(u), exp(u), u / (1 + u**2), sin(u) / 2))

    def couplings(self, name):
        """Terms whose derivative by the unknowns is at most 1 each."""
        terms = [self.value(other) for other in self.names if other != name]
        if not self.steady and self.chance(0.4, "delay"):
            delayed = self.delayed(self.random.choice(self.names))
            terms.append(sin(delayed) if not self.complex and self.chance(0.3) else delayed)
        if self.integrals and self.chance(0.75):
            terms.append(self.integral(self.random.choice(self.names), of_x=True))
        elif (self.steady and not (self.rectangle or self.periodic or self.narrow)
              and self.chance(0.3)):
            terms.append(self.convolution(name))
        if not self.undamped and self.chance(0.12):
            terms.append(self.elsewhere(self.random.choice(self.names)))
        if self.steady and not self.rectangle and self.chance(0.06):
            self.traits.add("reflection")
            terms.append(self.mirrored(name))
        return [self.signed(0.3, 1) * term for term in terms]

    def residual(self, name):
        couplings = self.couplings(name)
        residual = self.reaction(name) - sum(couplings)
        if name in self.without_rate or self.chance(0.6):
            least = 2 * (1 + len(couplings)) if name in self.without_rate else 0
            residual += self.number(least, least + 2) * self.coefficient() * self.value(name)
        if self.complex:
            residual += I * self.signed(0.3, 2) * self.value(name)
        if self.kind == "acoustics":
            residual += self.number(0.3, 2) * self.derivative("v" if name == "u" else "u", X)
        if name not in self.without_rate:
            residual += self.derivative("v" if self.kind == "wave" else name, T)
        if self.kind == "u_xxt":
            residual -= self.named("m", self.magnitude(1e-2, 1)) * self.derivative(name, X, X, T)
        if self.second_order:
            residual -= self.diffusion(name) * (I / 10 if self.kind == "Schroedinger" else 1)
        convects = self.kind in ("diffusion", "u_xxt") and self.resistance == 1
        if self.kind == "transport" or (convects and self.chance(0.5, "convection")):
            residual += self.flow * self.number(0.3, 2) * self.coefficient() * self.derivative(
                name, X)
        return residual

    def condition(self, name, side):
        axis, end = SIDES[side]
        u = self.value(name)
        kinds = ["Dirichlet"]
        if self.kind in ("diffusion", "u_xxt"):
            kinds += ["Dirichlet", "Neumann", "Robin"]
        kind = self.one_of(*kinds)
        residual = 0 if kind == "Neumann" else u
        if kind != "Dirichlet":
            # On the flux: under nonlinear diffusion, a given slope can leave several solutions.
            flux = self.conductivity.get(name, 1) * self.derivative(name, axis)
            residual += self.number(0.3, 1) * (2 * end - 1) * flux
        if kind == "Robin" and not self.complex and self.chance(0.3, "nonlinear condition"):
            residual += u**3
        if kind == "Robin" and self.kind == "diffusion" and not self.steady:
            if self.chance(0.15, "rate in a condition"):
                residual += self.number(0.1, 1) * self.derivative(name, T)
            elif self.chance(0.15, "delay"):
                residual += self.signed(0.2, 0.5) * self.delayed(name)
        if kind != "Neumann" and not self.undamped:
            if self.integrals and self.chance(0.4, "nonlocal condition"):
                residual -= self.signed(0.2, 0.5) * self.integral(name, of_x=False)
            elif self.chance(0.08, "nonlocal condition"):
                residual -= self.signed(0.2, 0.5) * self.elsewhere(name)
        return self.equation(residual, {axis: sympy.Integer(end)})

    def equation(self, residual, where=None):
        """In the units that one of its terms would have in a paper."""
        source = self.evaluated(residual).xreplace(where or {})
        units = ["A", "A/Lx" if where else "A/Lx^2"] + ([] if self.steady or where else ["A/Lt"])
        unit = self.random.choice(units)
        return f'"{unit}*({text(residual)}) = {unit}*({text(source)})"'

    def write(self, seed):
        self.flow = self.random.choice((-1, 1))
        equations = [self.equation(self.residual(name)) for name in self.names]
        if self.kind == "wave":
            equations.insert(0, "u_t = A/(B*Lt)*v")
        two_sided = self.second_order or self.kind == "acoustics"
        sides = list(SIDES)[:2 * len(self.axes)] if two_sided else []
        bound = ["u"] if self.kind == "acoustics" else self.names
        if self.kind == "transport":
            sides = ["left" if self.flow > 0 else "right"]
        lines = [f"unknowns: [{', '.join(self.exact)}]", "equation:"]
        lines += [f"  - {equation}" for equation in equations]
        lines.append("domain: {x: [xa, xa + Lx], y: [ya, ya + Ly]}" if self.rectangle else
                     "domain: [xa, xa + Lx]")
        lines += ["boundary:"] if sides or self.periodic else []
        if self.periodic:
            lines += ["  left: periodic", "  right: periodic"]
        for side in sides[2 if self.periodic else 0:]:
            lines += [f"  {side}:"] + [f"    - {self.condition(name, side)}" for name in bound]
        if not self.steady:
            start = {} if self.traits & {"delay", "delayed u_xx"} else {T: sympy.S.Zero}
            lines += ["time: Lt", "initial:"]
            lines += [f"  {name}: {SIZE[name]}*({text(u.xreplace(start))})"
                      for name, u in self.exact.items()]
        lines += ["let:"] + [f"  {name}: {value}" for name, value in self.let.items()]
        lines += ["options:", f"  tol: {self.tolerance}"]
        for variable in self.axes + ([] if self.steady else [T]):
            lines.append(f'  at_{variable.name.lower()}: "{self.samples(variable)}"')
        head = [f"# Seed {seed}: {', '.join(sorted(self.traits))}."]
        head += [f"# Its solution is {name} = {SIZE[name]}*({text(u)})"
                 for name, u in self.exact.items()]
        return "\n".join(head + lines) + "\n"

    # The closed form.

    def extent(self, variable):
        return self.let.get(f"{variable.name.lower()}a", 0), self.let[LENGTH[variable]]

    def samples(self, variable):
        """The features, and a prime number of equal intervals, which miss knots and steps."""
        intervals = 13 if variable == T else 23 if self.rectangle else 211
        start, length = self.extent(variable)
        marks = {start + length * mark for mark in self.marks[variable] if 0 < mark < 1}
        return ",".join([f"{start}:{start + length}:{intervals + 1}", *map(str, sorted(marks))])

    def solution(self, name, columns):
        """At the places and times in the columns of solution.csv."""
        variables = self.axes + ([] if self.steady else [T])
        scaled = [(columns[v.name.lower()] - self.extent(v)[0]) / self.extent(v)[1]
                  for v in variables]
        numbers = list(self.exact[name].free_symbols - set(variables))
        function = sympy.lambdify(variables + numbers, self.exact[name],
                                  [{"erf": scipy.special.erf}, "numpy"])
        with np.errstate(under="ignore"):
            return self.let[SIZE[name]] * function(*scaled, *(self.let[n.name] for n in numbers))
