"""The filter language of S3 Vectors."""

import operator
from collections.abc import Callable
from typing import Any

from .protocol import Json, ServiceError, require

Test = Callable[[Json], bool]

MAX_CONSTRAINTS = 100
COMPARISONS = {"$gt": operator.gt, "$gte": operator.ge, "$lt": operator.lt, "$lte": operator.le}


def compile_filter(expression: Any, non_filterable: list[str]) -> Test:
    """Checks the whole filter at once, so that a bad one is refused even by an empty index."""
    constrained: list[str] = []
    test = _all_of(expression, constrained)
    require(len(constrained) <= MAX_CONSTRAINTS, f"A filter may have {MAX_CONSTRAINTS} constraints.")
    require(set(constrained).isdisjoint(non_filterable), "A filter may not use a non-filterable key.")
    return test


def _all_of(expression: Any, constrained: list[str]) -> Test:
    require(isinstance(expression, dict) and expression, "A filter must be an object with members.")
    tests = []
    for name, operand in expression.items():
        if name in ("$and", "$or"):
            require(isinstance(operand, list) and operand, f"{name} takes a list with members.")
            tests.append(_joined(all if name == "$and" else any, [_all_of(part, constrained) for part in operand]))
            continue
        for relation, value in (operand if isinstance(operand, dict) else {"$eq": operand}).items():
            constrained += [name] * (len(value) if isinstance(value, list) else 1)
            tests.append(_constraint(name, relation, value))
    return _joined(all, tests)


def _joined(quantifier: Callable[[Any], bool], tests: list[Test]) -> Test:
    return lambda metadata: quantifier(test(metadata) for test in tests)


def _constraint(name: str, relation: str, operand: Any) -> Test:
    def values(metadata: Json) -> list[Any]:
        value = metadata.get(name, [])
        return value if isinstance(value, list) else [value]

    if relation in ("$eq", "$ne", "$in", "$nin"):
        listed = operand if relation in ("$in", "$nin") else [operand]
        require(isinstance(listed, list) and listed, f"{relation} takes a list with members.")
        require(all(isinstance(item, str | int | float) for item in listed), f"{relation} takes plain values.")
        return lambda metadata: any(value in listed for value in values(metadata)) == (relation in ("$eq", "$in"))
    if relation in COMPARISONS:
        require(_is_number(operand), f"{relation} takes a number.")
        compare = COMPARISONS[relation]
        return lambda metadata: any(_is_number(value) and compare(value, operand) for value in values(metadata))
    if relation == "$exists":
        require(isinstance(operand, bool), "$exists takes a boolean.")
        return lambda metadata: (name in metadata) is operand
    if relation == "$startsWith":
        require(isinstance(operand, str), "$startsWith takes a string.")
        return lambda metadata: any(isinstance(value, str) and value.startswith(operand) for value in values(metadata))
    raise ServiceError("ValidationException", f"{relation} is not an operator.")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)
