"""Separating rows of totals and averages from data, in which a ship may be named "Max" or "Total Star"."""

import re
from collections.abc import Callable, Iterable, Iterator

from berthwatch.files.tables.cells import is_figure, to_text
from berthwatch.files.tables.labels import column_key, label
from berthwatch.files.tables.sources import Line

SUMMARY_ROWS = "summary rows"

# Words that name no ship, and words that might.
_SURE = (
    r"(grand_|sub_?)?totals?|sum|average|avg|mean|median|st(an)?d(ard)?_?(dev(iation)?|err(or)?)?|st_?dev(_?[ps])?"
    r"|variance|count|(\d+(th)?_)?percentile(_\d+)?|skew(ness)?|kurtosis|summary|statistics|summe|gesamt"
    r"|mittel(wert)?|durchschnitt|anzahl|moyenne|somme|promedio|gjennomsnitt|gemiddelde|totaa?l[et]?|итого|合計|合计|平均"
)
_LIKELY = (
    r"max(imum)?|min(imum)?|maks|highest|lowest|largest|smallest|peak|range|mode|sd|s_d|sigma|n|cov|cv|var|all"
    r"|overall|media|number|no_of|p\d\d|q[13]|(upper|lower)_quartile"
)
_SUMMARY = re.compile(rf"(?P<sure>{_SURE})|(?:[^\W_]+_)?(?:{_SURE})(?:_.*)?|(?:{_LIKELY})(?:_.*)?")
_NO_SHIP = re.compile(r"(average|avg|median|std|standard_dev\w*|sum_of|mean_(of|value))_")
_PERCENTILE = re.compile(r"\d\d(\.\d+)? ?(%|(th|%) ?(percentile|ile))")
_DATE = re.compile(
    r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}(?!\d)|\d:\d\d|^\d{8}|[a-z]{3} \d\d?,? \d{4}", re.IGNORECASE
)


def without_summaries(rows: Callable[[], Iterable[Line]]) -> Iterator[tuple[Line, bool]]:
    """Each row that is not blank, and whether it is a summary. Each call of `rows` starts again."""
    held: list[Line] = []
    figures: set[int] = set()  # the columns that hold figures in the first row of data
    after_gap, last_number = False, None
    for line in rows():
        number, row = line
        if not held:
            after_gap = last_number is not None and number > last_number + 1
        last_number = number
        if _label(line, after_gap):
            held.append(line)
            continue
        if held:
            yield from _judged(held, figures, after_gap, rows)
            held = []
        figures = figures or {index for index, cell in enumerate(row) if is_figure(to_text(cell))}
        yield line, False
    yield from _judged(held, figures, after_gap, rows)


def _label(line: Line, anywhere: bool) -> tuple[int, bool] | None:
    """Where a row has a summary's word, and whether that word is sure."""
    for index, text in enumerate(map(to_text, line[1])):
        if text and not text[0].isdigit() and (match := _SUMMARY.fullmatch(column_key(label(text).text))):
            return index, bool(match["sure"] or text.endswith(":") or _NO_SHIP.match(match[0]))
        if not index and _PERCENTILE.fullmatch(text):
            return index, text[-1] != "%"
        if text and not anywhere:
            break
    return None


def _judged(
    held: list[Line], figures: set[int], after_gap: bool, rows: Callable[[], Iterable[Line]]
) -> Iterator[tuple[Line, bool]]:
    """For neighbouring rows that each have such a word."""
    labels = [_label(line, anywhere=True) or (0, False) for line in held]
    dated = [any(_DATE.search(to_text(cell)) for cell in row) for _, row in held]
    block = any(sure and not has_date for (_, sure), has_date in zip(labels, dated, strict=True))
    for line, (index, sure), has_date in zip(held, labels, dated, strict=True):
        texts = [to_text(cell) for cell in line[1]]
        if texts[index][0].isdigit() and not sure:  # a percentage, which may be a value
            summary = block and index not in figures
        elif index in figures:  # a word where the data has a time or a number
            summary = True
        elif has_date:
            summary = block and after_gap
        else:
            one_word = "_" not in column_key(label(texts[index]).text)
            summary = sure or (block and after_gap) or (after_gap and (one_word or len(held) > 1))
            summary = summary or (block and texts[index].lower() == "n") or _is_derived(line, rows)
        yield line, summary


def _is_derived(line: Line, rows: Callable[[], Iterable[Line]]) -> bool:
    """Whether each of its figures is the highest, lowest, mean, sum or count of those above it."""
    own = {index: text for index, text in enumerate(map(to_text, line[1])) if _figure(text) is not None}
    above: dict[int, list[float]] = {index: [] for index in own}
    for number, row in rows():
        if number >= line[0]:
            break
        for index, values in above.items():
            value = _figure(to_text(row[index])) if index < len(row) else None
            if value is not None and not (_label((number, row), anywhere=False) or (0, False))[1]:
                values.append(value)
    return bool(own) and all(_is_statistic(own[index], values) for index, values in above.items())


def _is_statistic(text: str, values: list[float]) -> bool:
    return len(values) > 1 and (
        _figure(text) in (max(values), min(values), len(values)) or is_total(text, values)
    )


def is_total(text: str, values: list[float]) -> bool:
    """Whether a figure is the sum or the mean of these values, to its last digit."""
    figure = _figure(text)
    if figure is None or len(values) < 3:
        return False
    last_digit = 10.0 ** -len(re.split("[.,]", f"{text}.")[1])
    return any(abs(figure - each) <= 0.501 * last_digit for each in (sum(values), sum(values) / len(values)))


def _figure(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d{1,20}([.,]\d{1,20})?", text) else None
