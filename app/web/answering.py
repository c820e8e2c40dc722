"""The lower half of every form: solving, and then the answer."""

import re
import time
from html import escape

import streamlit as st

from tariffopt.views.figures import CONFIG
from tariffopt.views.reports import content_of
from tariffopt.web.fields import in_the_pages_words
from tariffopt.web.jobs import Job, Outcome, Run

_ERROR = "background: #fdecea; color: #7d1a12; padding: 1rem; border-radius: .5rem"


def offer(job: Job | None) -> None:
    """An answer is shown only beside the form that gave it."""
    run: Run | None = st.session_state.get("run")
    if run and run.job != job:
        run.stop()
        run = st.session_state["run"] = None
    if job is None:
        return
    if st.button("Solve", type="primary") and (run is None or run.outcome):
        run = st.session_state["run"] = Run(job)
    if run:
        outcome = _awaited(run)
        if outcome.error:
            show_error(outcome.error)
        else:
            _show(outcome, job)


def show_error(message: str) -> None:
    # Streamlit's own boxes read Markdown, and a message may quote a user's file.
    text = in_the_pages_words(escape(message)).replace("\n", "<br>")
    st.html(f'<div role="alert" style="{_ERROR}; overflow-wrap: anywhere">{text}</div>')


def _awaited(run: Run) -> Outcome:
    place = st.empty()
    if run.outcome is None:
        with place.container():
            bar = st.progress(0.0)
            st.button("Stop, and keep the best so far", on_click=run.stop)
        while run.outcome is None:
            run.watch()
            found = f": {run.progress}" if run.progress else "."
            text = f"Solving, {run.seconds:.0f} s of about {run.job.seconds:g} at most{found}"
            bar.progress(min(0.99, run.seconds / run.job.seconds), text)
            time.sleep(0.2)
    place.empty()
    return run.outcome


def _show(outcome: Outcome, job: Job) -> None:
    content = content_of(outcome.report)
    st.header("The answer", anchor=False, divider="gray")
    _write(content.head)
    downloads = (
        ("Download the report", outcome.report, "report.html", "text/html"),
        ("Download the JSON", outcome.json, "result.json", "application/json"),
        ("Download the .dat file", outcome.dat or job.instance, "instance.dat", "text/plain"),
    )
    with st.container(horizontal=True):
        for label, data, name, kind in downloads:
            if data:
                st.download_button(label, data, name, kind, on_click="ignore")
    for place, chart in enumerate(content.charts):
        _write(chart["heading"])
        figure = chart["figure"] | {"layout": chart["figure"]["layout"] | {"template": "none"}}
        st.plotly_chart(figure, theme=None, config=CONFIG, key=f"chart {place}")
    if content.body.strip():
        _write(f"<h2>The figures</h2>{content.body}")


def _write(html: str) -> None:
    parts = re.split("(<table>.*?</table>)", html, flags=re.DOTALL)  # these hold users' names
    parts[::2] = map(in_the_pages_words, parts[::2])
    st.html(f'<div class="tariffopt">{"".join(parts)}</div>')
