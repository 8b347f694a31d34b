"""The pages' templates, and the filters that write times and figures the same way on all of them."""

from datetime import date, datetime
from importlib.metadata import distribution
from pathlib import Path

from jinja2 import Environment, PackageLoader, pass_context
from jinja2.runtime import Context

from berthwatch.dashboards.call_fields import call_fields
from berthwatch.dashboards.form_fields import title

STATIC = Path(__file__).parent / "static"
# Located without importing the package, which would load IPython.
UPLOT = Path(str(distribution("uplot-python").locate_file("uplot/static")))
UNKNOWN = "–"


def number(value: float | None, decimals: int = 0) -> str:
    """With a true minus sign, and a narrow space between thousands that no reader takes for a comma."""
    if value is None:
        return UNKNOWN
    return f"{value:z,.{decimals}f}".replace(",", "\N{NARROW NO-BREAK SPACE}").replace("-", "−")


@pass_context
def local(context: Context, time: datetime | None, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    """In the site's time zone."""
    return UNKNOWN if time is None else time.astimezone(context["site"].zone).strftime(pattern)


def iso_date(text: str) -> bool:
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


templates = Environment(
    loader=PackageLoader("berthwatch.dashboards"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
templates.filters |= {"number": number, "local": local, "field_title": title}
templates.globals["call_fields"] = call_fields()
templates.tests["iso_date"] = iso_date
