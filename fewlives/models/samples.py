"""Life data as arrays of log time with a leading batch axis: one sample, or thousands."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fewlives.data import LifeData
from fewlives.models.families import EXTREME_VALUE, LOG_ROOT_TWO_PI, NORMAL, Family
from fewlives.models.likelihood import (
    FAILED_AT,
    FAILED_BEFORE,
    FAILED_WITHIN,
    SUSPENDED_AT,
    entry_term,
    terms,
)
from fewlives.validate import Array

_CELLS = 50_000  # temporary arrays stay about this small, so that they fit the cache
_BINS = 500


@dataclass(frozen=True)
class Rows:
    """Log times and their counts, each (batch, columns). A count of 0 pads a sample."""

    y: Array
    count: Array

    @cached_property
    def n(self) -> Array:
        return np.asarray(self.count.sum(axis=1))

    def highest(self) -> Array:
        return np.asarray(np.max(self.y, axis=1, where=self.count > 0, initial=-np.inf))

    def lowest(self) -> Array:
        return np.asarray(np.min(self.y, axis=1, where=self.count > 0, initial=np.inf))

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean, and the sum of squares about it."""
        mean = (self.y * self.count).sum(axis=1) / np.maximum(self.n, 1e-300)
        return mean, (self.count * (self.y - mean[:, None]) ** 2).sum(axis=1)


def join(*parts: Rows) -> Rows:
    filled = [part for part in parts if part.y.size] or parts[:1]
    if len(filled) == 1:
        return filled[0]
    return Rows(np.hstack([part.y for part in filled]), np.hstack([part.count for part in filled]))


def along(per_sample: Array, like: Array) -> Array:
    """One value a sample, shaped to broadcast against an array that has the batch first."""
    return per_sample.reshape(-1, *[1] * (like.ndim - 1))


@dataclass(frozen=True)
class Samples:
    """A batch of life samples as arrays of log times, which a `LifeEstimator` fits all at once.

    Each kind of row has the log times ``y`` and their ``count``, both with one row a sample, and the total
    ``n`` of each sample. A count of 0 pads a short sample. ``len`` gives the number of samples.

    Parameters
    ----------
    exact : Rows
        Failures at known times.
    right : Rows
        Suspensions: units that were still working at these times.
    left : Rows
        Units that had already failed by these times.
    lower, upper : Rows
        The two ends of the intervals within which units failed.
    entry : Rows, optional
        The ages at which units entered late. With it, a column is the same units in every kind of row.

    Examples
    --------
    >>> import fewlives as fl
    >>> samples = Samples.of(fl.LifeData([100, 400]), fl.LifeData([200, 300, 900], failed=[1, 1, 0]))
    >>> len(samples), samples.exact.n.tolist(), samples.right.n.tolist()
    (2, [2.0, 2.0], [0.0, 1.0])
    """

    exact: Rows
    right: Rows
    left: Rows
    lower: Rows
    upper: Rows
    entry: Rows | None = None

    @classmethod
    def of(cls, *data: LifeData, condense: bool = True) -> Self:
        """Put data sets together as a batch.

        Parameters
        ----------
        *data : LifeData
            One for each sample.
        condense : bool
            Merge equal rows, so that row order and counts make no difference.

        Returns
        -------
        Samples

        Examples
        --------
        >>> import fewlives as fl
        >>> Samples.of(fl.LifeData([100, 100, 400])).exact.count.tolist()
        [[2.0, 1.0]]
        """
        if any(each.entry is not None for each in data):
            inspected = any(each.inspected.any() for each in data)
            kinds = zip(*(_row_by_row(each, inspected) for each in data), strict=True)
        else:
            kinds = zip(*(_by_kind(each, condense) for each in data), strict=True)
        return cls(*(_stack(kind) for kind in kinds))

    @classmethod
    def of_logs(cls, exact: Rows, right: Rows | None = None, entry: Rows | None = None) -> Self:
        none = Rows(exact.y[:, :0], exact.count[:, :0])
        return cls(exact, none if right is None else right, none, none, none, entry)

    def _map(self, change: Callable[[Rows], Rows]) -> Self:
        exact, right, left, lower, upper = map(
            change, (self.exact, self.right, self.left, self.lower, self.upper)
        )
        return type(self)(exact, right, left, lower, upper, self.entry and change(self.entry))

    def take(self, samples: Array | slice) -> Self:
        """Pick some samples of the batch.

        Parameters
        ----------
        samples : array or slice
            Their positions, or a mask.

        Returns
        -------
        Samples

        Examples
        --------
        >>> import fewlives as fl
        >>> len(Samples.of(fl.LifeData([100, 400]), fl.LifeData([200, 300])).take(np.array([1])))
        1
        """
        return self._map(lambda rows: Rows(rows.y[samples], rows.count[samples]))

    def distinct(self) -> tuple[Self, Array]:
        """One of each set of equal samples, and which of those each sample is."""
        kinds = (self.exact, self.right, self.left, self.lower, self.upper, self.entry or self.exact)
        table = np.hstack([column for rows in kinds for column in (rows.y, rows.count)])
        first, index = np.unique(table, return_index=True, return_inverse=True, axis=0)[1:]
        return self.take(first), index

    def shifted(self, by: Array) -> Self:
        return self._map(lambda rows: Rows(rows.y - by[:, None], rows.count))

    def __len__(self) -> int:
        return len(self.exact.y)

    @property
    def columns(self) -> int:
        return sum(rows.y.shape[1] for rows in (self.exact, self.right, self.left, self.lower))

    @property
    def n(self) -> Array:
        return np.asarray(self.failures + self.right.n)

    @property
    def failures(self) -> Array:
        return np.asarray(self.exact.n + self.left.n + self.lower.n)

    @property
    def inspected(self) -> bool:
        """Whether any failure was only found at an inspection."""
        return bool(self.left.y.size or self.lower.y.size)

    @property
    def none_lasted_from_new(self) -> Array:
        """Whether every unit that is known to have lasted a while entered late."""
        if self.entry is None:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(self.outlasted.n - self.entry.n < 1e-9)

    @property
    def stopped_at_a_failure(self) -> Array:
        """Whether each test ran to its last failure and no further, with every life timed from new."""
        last, timed = self.exact.highest(), self.failures == self.exact.n
        ended = (self.right.n == 0) | ((self.right.lowest() == last) & (self.right.highest() == last))
        return np.asarray(ended & timed & (self.entry is None))

    @cached_property
    def outlasted(self) -> Rows:
        """Every time that a specimen is known to have reached."""
        return join(self.exact, self.right, self.lower)

    @cached_property
    def failed_by(self) -> Rows:
        """Every time by which a specimen is known to have failed."""
        return join(self.exact, self.left, self.upper)

    @cached_property
    def rough(self) -> tuple[Array, Array]:
        """A crude location and spread, to start a search."""
        times = join(self.outlasted, self.left, self.upper)
        mean, squares = times.moments
        spread = np.sqrt(squares / times.n)
        return mean, np.where(spread > 1e-10, spread, 0.5)

    def log_exposure(self, spread: Array) -> Array:
        """log of the sum of time**(1/spread) over failures and suspensions, less that of their entries."""
        rows, top = self._exposed
        if self.entry is None or self.inspected:
            total = _total(lambda y: np.exp(y / spread), spread, rows)
        else:  # in this form the difference keeps its digits at a vast spread
            before = Rows(np.minimum(self.entry.y - top[:, None], 0.0), -self.entry.count)
            total = _total(lambda y: np.expm1(y / spread), spread, join(rows, before))
            total = total + along(np.round(rows.n - self.entry.n, 9), spread)
        with np.errstate(divide="ignore"):  # inspection data may have no such times
            return np.asarray(np.log(total) + along(top, spread) / spread)

    @cached_property
    def _exposed(self) -> tuple[Rows, Array]:
        rows = join(self.exact, self.right)
        top = rows.highest()
        return Rows(np.minimum(rows.y - top[:, None], 0.0), rows.count), top

    def log_likelihood(self, family: Family, location: Array, spread: Array) -> Array:
        """The likelihood's terms, summed. The arguments have the batch first and equally many axes."""
        term, like = terms(family), np.broadcast(location, spread)

        def total(kind: int, *rows: Rows) -> Array:
            def each(y: Array, lower: Array | None = None) -> Array:
                return np.asarray(
                    term[kind]((y - location) / spread, spread, 1 if lower is None else y - lower)
                )

            return _total(each, like, *rows)

        # Two families have sufficient statistics, which spare the sum over their commonest rows.
        failures, (mean, squares) = along(self.exact.n, spread), self.exact.moments
        z = (along(mean, spread) - location) / spread
        if family == NORMAL:
            timed = -failures * (z**2 / 2 + LOG_ROOT_TWO_PI + np.log(spread))
            timed = timed - along(squares, spread) / (2 * spread**2) + total(SUSPENDED_AT, self.right)
        elif family == EXTREME_VALUE:
            timed = failures * (z - np.log(spread)) + family.log_sf(
                self.log_exposure(spread) - location / spread
            )
        else:
            timed = 0 * z + total(FAILED_AT, self.exact) + total(SUSPENDED_AT, self.right)
        if self.entry is not None and (self.inspected or family != EXTREME_VALUE):
            timed = timed + _total(lambda y: entry_term(family, (y - location) / spread), like, self.entry)
        if not self.inspected:
            return np.asarray(timed)
        return np.asarray(
            timed + total(FAILED_BEFORE, self.left) + total(FAILED_WITHIN, self.upper, self.lower)
        )

    def data(self, sample: int) -> LifeData:
        """Give one sample of the batch as life data.

        Parameters
        ----------
        sample : int
            Its position.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import fewlives as fl
        >>> Samples.of(fl.LifeData([100, 400]), fl.LifeData([200, 300], failed=[1, 0])).data(1)
        <LifeData: 1 failure, 1 suspension>
        """
        ends = [(self.exact, self.exact), (self.right, None), (None, self.left), (self.lower, self.upper)]
        lower, upper, count, entry = [], [], [], []
        for low, high in ends:
            rows = low or high
            assert rows is not None
            used = rows.count[sample] > 0
            count.append(rows.count[sample][used])
            lower.append(np.zeros(used.sum()) if low is None else np.exp(low.y[sample][used]))
            upper.append(np.full(used.sum(), np.inf) if high is None else np.exp(high.y[sample][used]))
            if self.entry is not None and used.size:
                entry.append((np.exp(self.entry.y[sample]) * (self.entry.count[sample] > 0))[used])
        columns = (np.concatenate(each) for each in (lower, upper, count))
        return LifeData.from_intervals(*columns, entry=np.concatenate(entry) if entry else None)


def _total(term: Callable[..., Array], like: Array | np.broadcast, *rows: Rows) -> Array:
    """The count-weighted sum of a term over columns, a block of columns at a time."""
    shape = (-1, len(rows[0].y), *[1] * (like.ndim - 1))
    total, block = np.zeros(()), max(1, _CELLS // like.size)
    for start in range(0, rows[0].y.shape[1], block):
        values = term(*(each.y.T[start : start + block].reshape(shape) for each in rows))
        np.maximum(values, -1e290, out=values)
        values *= rows[0].count.T[start : start + block].reshape(shape)
        total = total + (values.sum(axis=0) if len(values) > 1 else values[0])
    return total


def _by_kind(data: LifeData, condense: bool) -> list[tuple[Array, Array]]:
    def merged(times: Array, chosen: Array) -> tuple[Array, Array]:
        if not chosen.any():
            return np.zeros(0), np.zeros(0)
        values = np.sort(times[chosen])
        values = values[np.concatenate([[True], values[1:] != values[:-1]])]  # quicker than np.unique
        return values, np.bincount(values.searchsorted(times[chosen]), data.count[chosen])

    exact, right, left = data.exact, ~data.failed, data.lower == 0
    kinds = []
    for times, chosen in ((data.lower, exact), (data.lower, right), (data.upper, left)):
        values, count = merged(times, chosen)
        many = condense and values.size > 8 * _BINS
        kinds.append(_condense(np.log(values), count) if many else (np.log(values), count))
    if not (between := ~(exact | right | left)).any():
        return [*kinds, *[(np.zeros(0), np.zeros(0))] * 2]
    ends, count = merged(data.lower + 1j * np.where(between, data.upper, 0), between)
    return [*kinds, (np.log(ends.real), count), (np.log(ends.imag), count)]


def _row_by_row(data: LifeData, inspected: bool) -> list[tuple[Array, Array]]:
    """Every kind has a column for each row, whose count is 0 unless the row is of that kind."""
    entry = np.zeros(data.count.size) if data.entry is None else data.entry
    y, between = np.log(data.time), data.inspected & (data.lower > 0)
    lower = np.where(between, np.log(np.where(between, data.lower, 1.0)), y - 1)
    found = [(y, data.lower == 0), (lower, between), (y, between)]
    kinds = [
        (y, data.exact),
        (y, ~data.failed),
        *(found if inspected else [(y[:0], between[:0])] * 3),
        (np.log(np.where(entry > 0, entry, data.time)), entry > 0),
    ]
    return [(values, 1.0 * chosen * data.count[: chosen.size]) for values, chosen in kinds]


def _condense(y: Array, count: Array) -> tuple[Array, Array]:
    """Replace thousands of sorted times by a two-point Gauss rule in each of many narrow bins.

    Each bin keeps its count and first three moments, so sums of smooth terms keep about nine digits.
    """
    edges = np.union1d(np.linspace(y[0], y[-1], _BINS), y[:: y.size // _BINS])
    index = np.unique(np.searchsorted(edges, y), return_inverse=True)[1]
    total = np.bincount(index, count)
    mean = np.bincount(index, count * y) / total
    sd = np.sqrt(np.bincount(index, count * (y - mean[index]) ** 2) / total)
    half_skew = (
        np.bincount(index, count * ((y - mean[index]) / np.maximum(sd, 1e-12)[index]) ** 3) / total / 2
    )
    root = np.sqrt(1 + half_skew**2)
    share = (1 + half_skew / root) / 2
    nodes = np.concatenate([mean + sd * (half_skew - root), mean + sd * (half_skew + root)])
    return nodes, np.concatenate([total * share, total * (1 - share)])


def _stack(kind: tuple[tuple[Array, Array], ...]) -> Rows:
    if len(kind) == 1:
        return Rows(kind[0][0][None], kind[0][1][None])
    y, count = np.zeros((2, len(kind), max(values.size for values, _ in kind)))
    for sample, (values, counts) in enumerate(kind):
        y[sample, : values.size], count[sample, : values.size] = values, counts
    return Rows(y, count)
