"""The package's errors and its warning. Every message names the cause and the remedy."""


class FewlivesError(ValueError):
    """Base of every error that fewlives raises on purpose."""


class DataError(FewlivesError):
    """The data, or the file that holds them, cannot be used as given."""


class ArgumentError(FewlivesError):
    """A model, option or question is specified wrongly."""


class UnanswerableError(FewlivesError):
    """These data and this method cannot answer the question."""


class FewlivesWarning(UserWarning):
    """A doubt about a result. It is also kept on the result, for the report."""
