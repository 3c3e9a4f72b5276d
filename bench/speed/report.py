"""Prints figures as they are measured: each a median, with the lowest and the highest in brackets."""

import math
import statistics
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

Outcome = TypeVar("Outcome")
Unit = Callable[[float], str]


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def seconds(value: float) -> str:
    return f"{number(value)} s" if value >= 1 else f"{number(value * 1000)} ms"


def size(value: float) -> str:
    return f"{number(value / 2**20)} MB" if value >= 2**20 else f"{number(value / 2**10)} KB"


def spread(values: Sequence[float], unit: Unit) -> str:
    middle = unit(statistics.median(values))
    return f"{middle} ({unit(min(values))} to {unit(max(values))})" if len(values) > 1 else middle


def percentile(values: Sequence[float], rank: int) -> float:
    return sorted(values)[math.ceil(len(values) * rank / 100) - 1]


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def figure(name: str, value: str) -> None:
    print(f"  {name:<52} {value}", flush=True)


def progress(text: str) -> None:
    print(f"  ({text})", file=sys.stderr, flush=True)


def ratio(name: str, ours: Sequence[float], theirs: Sequence[float], goal: float | None, unit: Unit = seconds) -> None:
    """Divides round by round, so that a machine whose speed drifts treats both sides alike."""
    ratios = [own / other for own, other in zip(ours, theirs, strict=True)]
    both = f"{unit(statistics.median(ours))} against {unit(statistics.median(theirs))}"
    verdict = f"; goal {goal:.3g}: {'met' if statistics.median(ratios) <= goal else 'MISSED'}" if goal else ""
    figure(name, f"ratio {spread(ratios, number)}, {both}{verdict}")


def take_turns(rounds: int, sides: Mapping[str, Callable[[], Outcome]]) -> dict[str, list[Outcome]]:
    """Runs every side once in each round, with another going first each time."""
    outcomes: dict[str, list[Outcome]] = {name: [] for name in sides}
    order = list(sides)
    for _ in range(rounds):
        for name in order:
            outcomes[name].append(sides[name]())
        order.append(order.pop(0))
    return outcomes
