"""This module parses dates and times as people spell them."""

from collections.abc import Iterable

import polars as pl

from twin.base.errors import InputError

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, start=1)}
_CLOCK = (
    r"(?:(?:T|[\s,_-]+)(?<hour>\d{1,2})[:.h](?<minute>\d{2})(?:[:.](?<second>\d{2}(?:[.,]\d+)?))?\s*(?<half>[ap])?(?:\.?m\.?)?)?"
    r"\s*(?<utc>z|utc|gmt)?\s*(?:(?<sign>[+-])(?<offset_h>\d{1,2}):?(?<offset_m>\d{2})?)?$"
)
_DATE = r"(?i)^(?<a>\d{1,4}|[a-z]{3,9})(?<mark>[-/.\s])\s*(?<b>\d{1,2}|[a-z]{3,9})[-/.,\s]+(?<c>\d{4}|\d{1,2})"
_COMPACT = r"^(\d{4})(\d{2})(\d{2})(?:[T\s_]?(\d{2}):?(\d{2}):?(\d{2})?)?"
_TO_THE_HOUR = r"^(\d{8}[T\s_]?\d{2})$"
_ISO_FORMATS = [f"%Y-%m-%d{between}%H:%M:%S%.f{end}" for between in "T " for end in ("", "Z", "+00:00")]
_ISO_WITH_OFFSET = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}[+-][0-9]{2}:[0-9]{2}$"
MINUTE_US = 60_000_000


def parse_dates(text: pl.Series, day_first: bool) -> pl.DataFrame:
    """Gives `wall_us`, the time as written, and `offset_us`, which is null where no offset is written."""
    if text.head(1).str.contains(_ISO_WITH_OFFSET).any() and text.str.contains(_ISO_WITH_OFFSET).all():
        offsets = text.str.tail(len("+01:00"))  # there are few, so each is read once
        kinds = offsets.unique()
        offsets_us = _assemble(_parts("2000-01-01T00:00" + kinds), day_first)["offset_us"]
        wall = parse_dates(text.str.head(-len("+01:00")), day_first)
        return wall.with_columns(offset_us=offsets.replace_strict(kinds, offsets_us, return_dtype=pl.Int64))
    for form in _ISO_FORMATS:  # much the fastest way, and the usual case
        if text.head(1).str.contains(r"^\d{4}-").all() and _strictly(text.head(1), form).null_count() == 0:
            wall_us = _strictly(text, form)
            offset_us = pl.lit(None if form.endswith("f") else 0, pl.Int64)
            fast = pl.DataFrame({"wall_us": wall_us}).with_columns(offset_us=offset_us)
            if len(failed := (wall_us.is_null() & text.is_not_null()).arg_true()) == 0:
                return fast
            slow = _assemble(_parts(text.gather(failed)), day_first)
            return pl.DataFrame([fast[name].scatter(failed, slow[name]) for name in fast.columns])
    return _assemble(_parts(text), day_first)


def needs_day_order(text: pl.Series) -> bool:
    """Tells whether any date begins with two small numbers, which may be day and month in either order."""
    return bool(text.str.contains(r"^\W*\d{1,2}[-/.]\s*\d{1,2}[-/.]").any())


def decide_day_first(name: str, batches: Iterable[pl.Series]) -> bool:
    """Tells from the whole file whether the day comes first, or refuses a file that does not show it.

    A day above 12 settles it, as do dots between the numbers, or else the one order that makes the days follow on.
    """
    dates = pl.concat(batch.str.extract(r"^\W*(\d{1,2}[-/.]\s*\d{1,2}[-/.]\s*\d{2,4})").unique() for batch in batches)
    dates = dates.drop_nulls().unique().sort()
    parts = _parts(dates)
    readings = {first: _assemble(parts, first)["wall_us"] for first in (True, False)}
    failures = {first: reading.null_count() for first, reading in readings.items()}
    if failures[True] != failures[False] and min(failures.values()) <= 0.2 * max(failures.values()):
        return failures[True] < failures[False]
    if readings[True].equals(readings[False]) or (parts["mark"] == ".").all():
        return True
    following = {first: (days.sort().diff() == 1440 * MINUTE_US).sum() for first, days in readings.items()}
    if not failures[True] and min(following.values()) == 0 < max(following.values()):
        return following[True] > 0
    raise InputError(
        f'{name}: dates such as "{dates[0]}" may be day-first or month-first, and the file does not settle it. '
        "Set [files] day_first = true or false."
    )


def _strictly(text: pl.Series, form: str) -> pl.Series:
    return text.str.to_datetime(form, time_unit="us", strict=False, cache=False).dt.epoch("us")


def _parts(text: pl.Series) -> pl.DataFrame:
    tidy = text.str.strip_chars(" \t\xa0\"'=").str.replace(_TO_THE_HOUR, "${1}00")
    tidy = tidy.str.replace(r"^(\d{4})\s*[年년]\s*(\d+)\s*[月월]\s*(\d+)\s*[日일]\s*", "${1}-${2}-${3} ")
    tidy = tidy.str.replace(_COMPACT, "${1}-${2}-${3} ${4}:${5}:${6}")
    return tidy.str.replace(r"\s*:+(\D|$)", "${1}").str.extract_groups(_DATE + _CLOCK).struct.unnest()


def _assemble(parts: pl.DataFrame, day_first: bool) -> pl.DataFrame:
    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    def month(name: str) -> pl.Expr:
        named = pl.col(name).str.to_lowercase().str.head(3).replace_strict(_MONTH_NUMBERS, default=None)
        return pl.coalesce(number(name), named.cast(pl.Int64))

    year_first = number("a").is_not_null() & (pl.col("a").str.len_chars() == 4)
    month_first = number("a").is_null() | (number("b").is_not_null() & ~year_first & (not day_first))
    year = pl.when(year_first).then(number("a")).otherwise(number("c"))
    date = pl.format(
        "{}-{}-{}",
        pl.when(year < 70).then(year + 2000).when(year < 100).then(year + 1900).otherwise(year),
        pl.when(month_first).then(month("a")).otherwise(month("b")),
        pl.when(year_first).then(number("c")).when(month_first).then(number("b")).otherwise(number("a")),
    ).str.to_date("%Y-%m-%d", strict=False)
    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + 12 * (half == "p"))
    minutes = (60 * hour + number("minute")).fill_null(0)
    seconds = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    valid = (minutes <= 1440) & (number("minute").fill_null(0) < 60) & (seconds < 61)
    offset = (60 * number("offset_h") + number("offset_m").fill_null(0)) * pl.when(sign="-").then(-1).otherwise(1)
    return parts.select(
        wall_us=pl.when(valid).then(date.dt.epoch("us") + minutes * MINUTE_US + (seconds * 1e6).round().cast(pl.Int64)),
        offset_us=pl.coalesce(offset * MINUTE_US, pl.when(pl.col("utc").is_not_null()).then(0)).cast(pl.Int64),
    )
