"""One line on standard error that shows how far a long run has come."""
import sys
import time

PATIENCE, INTERVAL = 1.0, 0.2  # seconds: before the line shows, and between draws
WIDTH = 24
LEAST_SHARE = 1e-6  # below which the time left cannot be estimated


def is_watched() -> bool:
    """Does standard error lead to a terminal or a notebook?"""
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


class Bar:
    """Work whose length is unknown, as that of a steady solve is, shows the time that it took."""

    def __init__(self, kind: str, forced: bool) -> None:
        self._kind, self._forced = kind, forced
        self._started = time.monotonic()
        self._next = self._started + (0 if forced else PATIENCE)
        self._share, self._label, self._drawn = 0.0, "", 0

    def __call__(self, share: float, reached: float, goal: float) -> None:
        if share < self._share:  # the solver has started over
            self._started = time.monotonic()
        self._share = share
        self._label = (f"t = {reached:.4g}" if self._kind == "solve"
                       else f"{reached:.0f} of {goal:.0f} cases")
        self.draw()

    def draw(self) -> None:
        now = time.monotonic()
        if now < self._next or not (self._forced or is_watched()):
            return
        self._next, share, elapsed = now + INTERVAL, self._share, now - self._started
        line = f"mora {self._kind}: {_clock(elapsed)}"
        if share > LEAST_SHARE:
            line = (f"[{'#' * round(share * WIDTH):.<{WIDTH}}] {share:4.0%}  {self._label}  "
                    f"{_clock(elapsed * (1 - share) / share)} left")
        print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)
        self._drawn = max(self._drawn, len(line))

    def erase(self) -> None:
        if self._drawn:
            print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)
