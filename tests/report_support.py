"""What the tests of reports and of the page share."""

from pathlib import Path

from tariffopt.core.problems import PROBLEMS
from tariffopt.views.reports import content_of

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
MARKUP = "<b>x</b></script><img src=a onerror=b()> *y* $z$ &amp; [l](m) :red[n]"
DRAWN = ".js-plotly-plot:has(.js-line, .point, .box, .hm image)"


def example(problem, name):
    return next(path for path in PROBLEMS[problem].examples if path.stem == name)


def marked_site():
    return f"""\
param problem := contract;
param: CLASSES: subscription_price overrun_price := "{MARKUP}" 3 4  night 2 3;
param: READINGS: time_class month power := 1 "{MARKUP}" jan 9  2 night jan 17.5;
"""


def traces_of(report, chart):
    """By name, in the chart whose title has these words."""
    found = next(each for each in content_of(report).charts if chart in each["heading"])
    return {trace["name"]: trace for trace in found["figure"]["data"] if trace["visible"]}
