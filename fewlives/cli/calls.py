"""Models and estimators written as the calls that build them. The text is parsed, never run."""

import ast
from contextlib import suppress
from inspect import isabstract
from math import inf
from typing import Any

import fewlives
from fewlives.errors import ArgumentError
from fewlives.models.base import Model
from fewlives.models.priors import as_prior
from fewlives.models.priors.external import scipy_distribution
from fewlives.models.spec import Spec


def parse(text: Any) -> Any:
    """Build what a call such as ``Vasm(Lognormal(sigma=0.4), size=14)`` describes."""
    try:
        tree = ast.parse(text.strip(), mode="eval").body if isinstance(text, str) else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if not isinstance(tree, ast.Call):
        raise ArgumentError(
            f"Cannot read {text!r}. Write a call, such as "
            "'Weibull(2, 1000)' or 'MaximumLikelihood(Weibull())'."
        )
    return _value(tree)


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Call(func=function, args=args, keywords=keywords):
            build, positional = _builder(function), [_value(each) for each in args]
            named = {str(each.arg): _value(each.value) for each in keywords}
            try:
                return build(*positional, **named)
            except TypeError as error:
                raise ArgumentError(
                    f"Cannot build {ast.unparse(node)}: {error}. See docs/interface.md."
                ) from None
        case ast.Dict(keys=keys, values=values) if all(isinstance(key, ast.Constant) for key in keys):
            return {_value(key): _value(value) for key, value in zip(keys, values, strict=True) if key}
        case ast.Name(id="inf"):
            return inf
        case ast.UnaryOp(op=ast.USub(), operand=ast.Name(id="inf")):
            return -inf
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            with suppress(TypeError, ArithmeticError):
                return _value(left) / _value(right)
    try:
        return ast.literal_eval(node)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"Cannot read {ast.unparse(node)}. Give a number, quoted text, or a call with its brackets."
        ) from None


def _builder(function: ast.expr) -> Any:
    if (
        isinstance(function, ast.Attribute)
        and function.attr == "fix"
        and isinstance(model := _value(function.value), Model)
    ):
        return model.fix
    known = {
        name: kind
        for name, kind in vars(fewlives).items()
        if isinstance(kind, type) and issubclass(kind, Spec) and not isabstract(kind)
    }
    name = ast.unparse(function).removeprefix("fl.")
    if (last := name.rpartition(".")[2]).islower() and name.removesuffix(last) in (
        "",
        "stats.",
        "scipy.stats.",
    ):
        with suppress(ArgumentError):
            distribution = scipy_distribution(last)
            return lambda *arguments, **keywords: as_prior(last, distribution(*arguments, **keywords))
    if name not in known:
        raise ArgumentError(
            f"Unknown name {name!r}. Choose from: {', '.join(sorted(known))}; "
            "or a distribution in scipy.stats."
        )
    return known[name]
