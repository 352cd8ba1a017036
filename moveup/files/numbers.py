"""Numbers and angles as people and spreadsheets spell them."""

import polars as pl

_ABSENT = (
    r"(?i)^(?:<?null>?|none|nan|nat|na|n/a|nil|unknown|#n/a|#[a-z/0]+[!?]"
    r"|not (?:recorded|applicable|reporting)|\\N|[-.?]+|770100[135])$"
)
_YES, _NO = "true t yes y 1 ja j oui si sim", "false f no n 0 nein nee non"
_ANGLE = (
    r"^(?<before>[NSEW])?\s*(?<minus>-)?(?<degrees>\d+(?:\.\d+)?)\s*(?:[°o:d ]\s*"
    r"(?:(?<minutes>[0-5]?\d(?:\.\d+)?)\s*(?:['′’: ]\s*(?:(?<seconds>[0-5]?\d(?:\.\d+)?)\s*[\"”'′]*)?)?)?|deg\w*)?"
    r"\s*(?<after>[NSEW])?$"
)


def present(text: pl.Series) -> pl.Series:
    """The cells, with the words that exports use for "no value" made null. The last are NEMSIS's codes for it."""
    absent = text.str.contains(_ABSENT)
    return text.set(absent.fill_null(False), None) if absent.any() else text


def numbers(text: pl.Series) -> pl.Series:
    """Finite numbers, null where a cell holds none. A lone comma is a decimal comma."""
    values = text.cast(pl.Float64, strict=False)
    if values.null_count() > text.null_count():
        values = values.fill_null(_plain(text).cast(pl.Float64, strict=False))
    return values.set(~values.is_finite().fill_null(True), None)


def yes_no(text: pl.Series) -> pl.Series:
    flags = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
    return text.str.to_lowercase().replace_strict(flags, default=None, return_dtype=pl.Boolean)


def durations(text: pl.Series) -> pl.Series:
    """Like `numbers`, and also 00:07:30 as its seconds."""
    return numbers(text).fill_null(text.str.to_time("%H:%M:%S%.f", strict=False).cast(pl.Int64) / 1e9)


def coordinates(text: pl.Series) -> pl.Series:
    """Like `numbers`, and also 84.48° W and 39°07'55.6"N."""
    values = numbers(text)
    if values.null_count() == text.null_count():
        return values
    odd = (values.is_null() & text.is_not_null()).arg_true()
    parts = _plain(text.gather(odd)).str.replace_all(",", ".").str.extract_groups(_ANGLE).struct.unnest()
    degrees, minutes, seconds = (
        pl.col(name).cast(pl.Float64, strict=False) for name in ("degrees", "minutes", "seconds")
    )
    size = degrees + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    negative = pl.col("minus").is_not_null() | pl.coalesce("before", "after", pl.lit("N")).is_in(["S", "W"])
    return values.scatter(odd, parts.select(pl.when(negative).then(-size).otherwise(size)).to_series())


def _plain(text: pl.Series) -> pl.Series:
    cell = pl.first().str.normalize("NFKC").str.replace_all("[−–—‐]", "-").str.strip_prefix("'")
    cell = cell.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", "-${1}${2}")
    plain = (
        pl.when(cell.str.contains(r"^-?\d{1,3}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,})$"))
        .then(cell.str.replace_all(",", ""))
        .when(cell.str.contains(r"^-?\d{1,3}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,})$"))
        .then(cell.str.replace_all(".", "", literal=True))
        .when(cell.str.contains(r"^-?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?$"))
        .then(cell.str.replace_all("[ '’]", ""))
        .otherwise(cell)
    )
    return text.to_frame().select(plain.str.replace(",", ".", literal=True)).to_series()
