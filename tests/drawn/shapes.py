"""Functions of the scaled variables, which run from 0 to 1, and their integrals in closed form."""
from collections import namedtuple

from sympy import Piecewise, Symbol, erf, exp, pi, sqrt, tanh
from sympy.printing.str import StrPrinter

X, Y, T, S = (Symbol(name, real=True) for name in "XYTS")  # S is the variable of an integral

# Of height about 1, and of width 1 in z.
PULSES = (lambda z: exp(-z**2), lambda z: 1 - tanh(z)**2, lambda z: 1 / (1 + z**2)**8)
FRONTS = (tanh, erf)


def ramp(z):
    """|z| with its corner rounded. The second derivative is a Gaussian."""
    return z * erf(z) + exp(-z**2) / sqrt(pi)


def beyond(z, value):
    """0 up to z = 0, and then the value."""
    return Piecewise((value, z > 0), (0, True))


class Bell(namedtuple("Bell", "height rate centre width", defaults=(0, None, None))):
    """height exp(rate v - ((v - centre)/width)^2) in a variable v; without a width, an exponential.

    Products of these are of the same kind. SymPy's own integrals of them take seconds, and overflow
    or cancel in double precision."""

    def at(self, v):
        bell = exp(-((v - self.centre) / self.width)**2) if self.width else 1
        return self.height * exp(self.rate * v) * bell

    def times(self, other):
        height, rate = self.height * other.height, self.rate + other.rate
        if not (self.width and other.width):
            return (self if self.width else other)._replace(height=height, rate=rate)
        both, gap = self.width**2 + other.width**2, other.centre - self.centre
        return Bell(height * exp(-gap**2 / both), rate, self.centre + gap * self.width**2 / both,
                    self.width * other.width / sqrt(both))

    def integral(self, lower, upper):
        if not self.width:
            if self.rate == 0:
                return self.height * (upper - lower)
            return (self.at(upper) - self.at(lower)) / self.rate
        peak = self.centre + self.rate * self.width**2 / 2
        mass = self.height * exp(self.rate * (self.centre + peak) / 2) * self.width * sqrt(pi)
        return mass * (erf((upper - peak) / self.width) - erf((lower - peak) / self.width)) / 2


class Printer(StrPrinter):
    def _print_ImaginaryUnit(self, _):
        return "i"

    def _print_Exp1(self, _):
        return "e"

    def _print_Piecewise(self, cases):
        *conditional, (otherwise, _) = cases.args
        heads = [f"if({self._print(when)}, {self._print(value)}, " for value, when in conditional]
        return "".join(heads) + self._print(otherwise) + ")" * len(heads)


def text(expression):
    """As a formula of a problem file."""
    return Printer({"order": "none"}).doprint(expression).replace("**", "^")
