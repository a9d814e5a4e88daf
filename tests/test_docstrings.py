"""Every public name has a whole numpydoc docstring. Pytest runs the examples in them as doctests."""

import doctest
import inspect
import re

import pytest

import fewlives as fl
from fewlives import extend
from fewlives.models import Model

# Results that users receive and never build, so their docstrings list attributes in place of parameters.
RESULTS = {fl.Comparison, fl.Fit, fl.Study}

# Methods by which the package's own layers talk to each other. They are left out of the API reference, and
# so are their overrides. Any other method without a leading underscore is public.
INTERNAL = {
    fl.Calibrated: "where_it_differs",
    fl.Comparison: "remarks rows",
    fl.Conjugate: "at_shape log_scale",
    fl.EmpiricalBayes: "prior_shape",
    fl.Bayes: "engine_for",
    fl.Study: "check_rows remarks rows",
    Model: "assuming uses_groups",
    extend.Draws: "life thinned",
    extend.Engine: "infer_together is_quick reload",
    extend.Estimator: "assemble batch beside bound_model infer_together is_quick no_entry quiet_fit refusals "
    "reload silent why_not_repeatable",
    extend.Family: "location_guess log_between z_at_age z_at_density z_at_hazard",
    extend.LifeEstimator: "describe",
    extend.Predictor: "guesses",
    extend.Prior: "apply objection on outweighs rescaled shifted",
    extend.Samples: "distinct log_exposure log_likelihood of_logs shifted",
    extend.Uncertainty: "cdf draw lower monte_carlo_range not_posterior plug_in predictive_log_life "
    "predictive_reliability typical_draws upper",
}
INTERNAL_METHODS = {(owner, name) for owner, names in INTERNAL.items() for name in names.split()}
BATCHED = ("batch", "refusals")  # internal in an Estimator, but what a subclass of LifeEstimator writes


def public_objects():
    """Each public function and class, and each public method where it is first defined."""
    found = {}
    for module in (fl, extend, fl.plots):
        for each in (getattr(module, name) for name in module.__all__):
            if callable(each):
                found[each] = f"{module.__name__}.{each.__name__}"
    for owner in [each for each in found if inspect.isclass(each)]:
        for name, _ in inspect.getmembers_static(owner):
            chain = [base for base in owner.__mro__ if name in vars(base)]
            if name.startswith("_") or not chain or not chain[-1].__module__.startswith("fewlives."):
                continue
            first = extend.LifeEstimator if extend.LifeEstimator in chain and name in BATCHED else chain[-1]
            method = getattr(vars(first)[name], "__func__", vars(first)[name])
            if inspect.isfunction(method) and (first, name) not in INTERNAL_METHODS:
                found[method] = method.__qualname__
    return found


def sections(text):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    return {"Summary": parts[0].strip(), **dict(zip(parts[1::2], parts[2::2], strict=True))}


def entries(section):
    """The names at the margin of a section, as in ``a, b : float``."""
    heads = [line.partition(" :")[0] for line in section.splitlines() if line[:1].strip()]
    return {name.strip().lstrip("*") for head in heads for name in head.split(",")}


def faults(thing):
    """What is wrong with the docstring of a function or a class."""
    found, is_class = sections(inspect.cleandoc(thing.__doc__ or "")), inspect.isclass(thing)
    if is_class and issubclass(thing, Exception):
        wanted = set()
    else:
        wanted = {name for name in inspect.signature(thing).parameters if name not in ("self", "cls")}
    heading = "Attributes" if thing in RESULTS else "Parameters"
    given = entries(found.get(heading, ""))
    if not found["Summary"]:
        yield "no summary"
    if missing := wanted - given:
        yield f"{heading} lacks {sorted(missing)}"
    if heading == "Parameters" and (stale := given - wanted):
        yield f"Parameters has unknown {sorted(stale)}"
    if not is_class and thing.__annotations__.get("return", ...) is not None and not found.get("Returns"):
        yield "no Returns"
    examples = doctest.DocTestParser().get_examples(found.get("Examples", ""))
    # An abstract method cannot be called: its class's example shows it.
    if not getattr(thing, "__isabstractmethod__", False) and not examples:
        yield "no example"
    if any(each.options.get(doctest.SKIP) for each in examples):
        yield "an example is skipped"


PUBLIC = public_objects()


@pytest.mark.parametrize("thing", PUBLIC, ids=PUBLIC.values())
def test_the_docstring_is_whole(thing):
    assert list(faults(thing)) == []


def test_no_override_hides_a_public_docstring_behind_a_shorter_one():
    hidden = {
        method.__qualname__
        for owner in filter(inspect.isclass, PUBLIC)
        for name, method in inspect.getmembers(owner, inspect.isfunction)
        if method.__doc__ and list(faults(method))
        if any(getattr(base, name, None) in PUBLIC for base in owner.__mro__ if name in vars(base))
    }
    assert hidden == set()


@pytest.mark.parametrize(
    "name",
    ["Ddbmc", "DixonMood", "EmpiricalBayes", "PolynomialChaos", "SemiEmpirical", "Vasm", "percentile_check"],
)
def test_a_method_from_a_paper_cites_it(name):
    assert sections(inspect.getdoc(getattr(fl, name))).get("References")


def test_the_internal_methods_exist():
    assert [(owner, name) for owner, name in INTERNAL_METHODS if name not in vars(owner)] == []


def test_the_check_finds_methods_and_faults():
    def poor(time, confidence) -> float:
        """One line.

        Parameters
        ----------
        time, level : float
        """

    assert {"LifeQuestions.life", "Model.fix", "Conjugate.from_data"} <= set(PUBLIC.values())
    assert list(faults(poor)) == [
        "Parameters lacks ['confidence']",
        "Parameters has unknown ['level']",
        "no Returns",
        "no example",
    ]
