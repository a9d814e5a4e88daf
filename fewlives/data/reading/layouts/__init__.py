"""Tables that are not one row a specimen under plain headers, rewritten as tables that are.

A layout takes the columns and returns them, unchanged if it does not apply. Those that it makes or
recognises have their ``role`` set.
"""

from fewlives.data.reading.cells import Column, Log
from fewlives.data.reading.layouts import counts, periods, programs, wide
from fewlives.data.reading.layouts.parts import Context

_LAYOUTS = (
    programs.surpyval,
    programs.r_survival,
    programs.lifelines,
    programs.weibull_plus_plus,
    programs.meeker_truncation,
    periods.subtracted,
    periods.start_and_end,
    periods.failure_dates,
    periods.ranges,
    counts.counted,
    wide.two_lists,
    wide.column_each,
    wide.bare_curve,
)


def rearranged(columns: list[Column], context: Context, log: Log) -> list[Column]:
    if context.options.kind == "degradation" or any(column.role == "value" for column in columns):
        return columns
    for layout in _LAYOUTS:
        columns = layout(columns, context, log)
    return columns


__all__ = ["Context", "rearranged"]
