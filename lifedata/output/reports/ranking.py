"""The report on which of many groups fail more than the fleet does."""

from collections.abc import Sequence

from lifedata.analyses.checking.ranking import Ranking
from lifedata.analyses.common.study import Reading
from lifedata.output import words
from lifedata.output.plots import ranking
from lifedata.output.reports.findings import between
from lifedata.output.reports.page import Findings, Page, bounded
from lifedata.records.assumptions import Assumption

_MOST_NAMED, _LEAST_LISTED, _MOST_LISTED = 5, 50, 1000
_METHODS = (
    "Each group's failures are held against those that the whole fleet's hazard expects {basis}. Tests and "
    "{level} two-sided bounds are exact binomial ones, and Benjamini and Hochberg's rule holds the false "
    "discovery rate. The bounds are each group's own, so those of the very worst lean high. A group that is "
    "not marked may still be worse: few failures show little."
)


def ranking_page(ranked: Ranking, reading: Reading, assumed: Sequence[Assumption], *, totals: bool) -> Page:
    table, by, said = ranked.table, words.key_names(ranked.keys), Findings()
    names, worse, failures = (
        words.group_labels(ranked.keys.head(_MOST_LISTED)),
        table["worse"].sum(),
        table["failures"],
    )
    held = (
        f"{len(table):,} groups had {words.counted(failures.sum(), 'failure')} in all; "
        f"{(failures == 0).sum():,} had none."
    )
    page, rate = Page("Fleet ranking", reading, held, assumed, findings=[said]), words.percent(ranked.fdr)
    if worse:
        said.answers.append(
            f"{worse:,} of the {len(table):,} groups by {by} fail{'s' * bool(worse == 1)} more than the "
            f"fleet does. On average, at most {rate} of those so marked are marked by chance."
        )
        share, due = (table[name].head(worse).sum() / failures.sum() for name in ("failures", "expected"))
        said.remarks.append(f"They had {share:.1%} of the failures, against {due:.1%} expected.")
    else:
        said.answers.append(
            f"None of the {len(table):,} groups by {by} is shown to fail more than the fleet does, at a "
            f"false discovery rate of {rate}. The order below may be chance."
        )
    said.remarks += [
        f"{name} had {words.counted(row['failures'], 'failure')} where {words.number(row['expected'])} were "
        f"expected: a ratio of {between(row)}."
        for name, (_, row) in zip(names, table.head(min(worse, _MOST_NAMED)).iterrows(), strict=False)
    ]
    if untested := table["estimate"].isna().sum():
        said.remarks.append(
            f"{words.counted(untested, 'group')} had no time in service at the ages of the failures, and no "
            "rank."
        )
    said.remarks += ["Totals hide the ages, so an old group may pass for a bad one."] * totals
    rows = min(len(table), ranking.TOP)
    page.picture("The worst groups", lambda ax: ranking.worst(ranked, ax), 2.2 + 0.16 * rows)
    if len(table) > rows:
        page.picture("All the groups", lambda ax: ranking.funnel(ranked, ax))
    shown = table.head(min(max(worse, _LEAST_LISTED), _MOST_LISTED))
    counts = {
        "Rank": shown["rank"],
        f"Group ({by})": names[: len(shown)],
        "Failures": shown["failures"],
        "Expected": shown["expected"],
    }
    marks = {"Worse": ["yes" * own for own in shown["worse"]]}
    more = [f"rank_groups() lists the other {len(table) - len(shown):,}."] * (len(shown) < len(table))
    page.table("Ranking", counts | bounded(shown, "Ratio") | marks, [*more, *shown["note"]])
    basis = (
        "over the same exposure, at a constant rate"
        if totals
        else "at the same ages, with no distribution assumed"
    )
    page.methods = _METHODS.format(basis=basis, level=words.percent(table["confidence"].iloc[0]))
    return page
