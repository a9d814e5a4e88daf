"""Fully fixed models that several tests simulate from."""

import fewlives as fl


def _path(model, form, rate, correlation, error_sd):
    names = [parameter.name for parameter in model.parameters()]
    return model.fix(**dict(zip(names, (*form, *rate, correlation, error_sd), strict=True)))


PATH_TRUTHS = {
    "linear": _path(fl.GeneralPath(10), (1, 0.3), (-0.5, 0.25), 0.3, 0.1),
    "exponential": _path(fl.GeneralPath(2, "exponential"), (2.3, 0.1), (-2.2, 0.25), 0, 0.1),
    "power": _path(fl.GeneralPath(10, "power"), (-0.5, 0.15), (-2.6, 0.3), 0, 0.1),
    "paris": _path(fl.GeneralPath(1.6, "paris", 0.9), (2.5, 0.3), (-3.4, 0.2), -0.3, 0.005),
}
