"""A run's answers. Each sentence opens the figures behind it."""

import pandas as pd
import streamlit as st

from pages.components.address import in_address
from pages.components.session import workspace
from pages.components.text import plain
from pages.components.widgets import chart
from pcgcore.evaluation.verdict.forest import Forest
from pcgcore.evaluation.verdict.gain import Gain
from pcgcore.evaluation.verdict.verdict import Verdict
from pcgcore.formats.text import capitalised
from pcgcore.reporting import charts, differences
from pcgcore.workspace.questions.differences import across_datasets, difference
from pcgcore.workspace.runs.answers import KINDS, answers_of, pair_in_words
from pcgcore.workspace.runs.counting import counted_in
from pcgcore.workspace.runs.run import Run


def show_answers(run: Run) -> None:
    """Show the verdict in sentences."""
    verdict = run.verdict
    if verdict is None:
        return
    with st.container(gap=None, key="answers"):
        for answer in answers_of(run):
            label = f"**{plain(answer.headline)}** {plain(answer.detail)}"
            behind = st.expander(label, type="compact", key=f"answer {run.id} {answer.question}", on_change="rerun")
            if behind.open:
                with behind:
                    _show_behind(run, verdict, answer.question)


def _show_behind(run: Run, verdict: Verdict, question: str) -> None:
    if question == "listening":
        _show_p_values(run, verdict, [scores["method"] for scores in run.baselines], "Baseline")
        st.caption(
            "Each p says how often the luckiest method would lead that baseline by this much through luck alone."
        )
    elif question == "contenders":
        _show_p_values(run, verdict, [scores["method"] for scores in run.results], "Method")
        st.caption(
            "Each p says how often a method would trail by this much, if it were the best. Under 0.05, it is out."
        )
    elif question == "gain" and verdict.gain:
        _show_gain(run, verdict.gain)
    elif question == "winner":
        own = run.estimate(run.scores_of(verdict.best))
        st.markdown(plain(f"Its name is {verdict.best}, and its own {run.measure_name} is {own}."))
        if len(run.results) > 1:
            st.caption(
                "The first of many owes part of its lead to luck. So the winner is picked again in samples of the "
                "patients, and each time scored on those whom the sample left out."
            )
    else:
        rows = differences.effect_rows([effect for effect in verdict.effects if effect.kind == question])
        axis = differences.effect_axis(run.scale)
        chart(differences.chart(rows, "", axis), f"The effect of each {KINDS[question]}", key=f"effects {question}")
        st.caption(differences.EFFECTS_KEY)


def _show_gain(run: Run, gain: Gain) -> None:
    figure = run.scale.text
    with st.container(horizontal=True):
        for name, score in charts.gain_rows(run)["score"].items():
            st.metric(str(name), figure(score), border=True)
        lead, low, high = (figure(one, signed=True) for one in (gain.gain, gain.low, gain.high))
        st.metric(f"Gain ({low} to {high})", lead, border=True)
    chart(charts.gain(run), "The columns, the sound, and both", key="gain")
    st.caption(
        f"The gain is the {run.scale.gain_name} from the columns alone to both, with its 95% interval. It is measured "
        "on the same patients, so it can be clear even where these intervals overlap."
    )


def _show_p_values(run: Run, verdict: Verdict, names: list[str], noun: str) -> None:
    score = capitalised(run.measure_name)
    rows = [(run.titles[name], run.estimate(run.scores_of(name)).value, verdict.p_values[name]) for name in names]
    st.dataframe(
        pd.DataFrame(rows, columns=[noun, score, "p"]).sort_values(score, ascending=run.scale.sign < 0),
        hide_index=True,
        width="content",
        column_config=dict.fromkeys((score, "p"), st.column_config.NumberColumn(format="%.3f")),
    )


def show_two_methods(run: Run, method: str) -> None:
    """Set the chosen method against another that the person picks."""
    others = {name: name for name in run.leaderboard()["method"] if name != method}
    label = plain(f"Set {run.titles[method]} against")
    other = st.selectbox(label, others, format_func=run.titles.__getitem__, width=360, **in_address("against", others))
    found = difference(workspace(), run.id, method, other, rank_by=run.measure)
    st.markdown(plain(pair_in_words(run.titles[method], run.titles[other], found, run.scale, counted_in(run))))
    rows = differences.pair_rows(f"{run.titles[method]} against {run.titles[other]}", found)
    chart(differences.chart(rows, "", differences.difference_axis(run.scale)), "The difference")
    st.caption(
        "This p is for this pair alone, so it suits a pair that you chose before you saw the scores. The answers at "
        "the top of the page allow for picking."
    )


def show_across_datasets(runs: list[Run]) -> None:
    """Combine runs of the same methods on several datasets, in sentences and forest plots."""
    st.header("Does it hold on other data?", anchor=False)
    together = across_datasets(workspace(), runs)
    st.markdown("  \n".join(map(plain, together.sentences)))
    titles = together.titles
    with st.container(horizontal=True):
        firsts = {name: name for name in titles}
        one = st.selectbox("Set", firsts, format_func=titles.__getitem__, width=360, **in_address("method", firsts))
        seconds = {name: name for name in (together.chosen[1], *titles) if name != one}
        other = st.selectbox(
            "against", seconds, format_func=titles.__getitem__, width=360, **in_address("against", seconds)
        )
    together = across_datasets(workspace(), runs, (one, other))
    st.markdown(plain(together.pair_sentence))
    st.caption(differences.FOREST_KEY)
    _show_forests([together.pair], together.pair.title, differences.difference_axis(together.scale))
    for kind, forests in together.parts.items():
        _show_forests(forests, f"What each {KINDS[kind]} adds", differences.effect_axis(together.scale))


def _show_forests(forests: list[Forest], title: str, axis: str) -> None:
    chart(differences.chart(differences.forest_rows(forests), title, axis), f"Forest plot: {title}")
