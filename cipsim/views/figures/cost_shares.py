"""Who pays for each project that a grant programme funds."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cipsim.errors import InputError
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened
from cipsim.views.wording import percent

_MOST_NAMED, _ROW = 30, 0.2  # inches
_OWNERS = "#cfd6dd"


@style.styled
def cost_shares(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """Each funded project's cost, as its grant and its owner's share. From awards, or a run."""
    findings, builder = opened(findings, "run", "awards"), FigureBuilder(size, ax)
    facts = findings.facts()
    if not facts.get("grant"):
        raise InputError("figure: cost_shares is for a grant programme. Draw `allocation` instead.")
    funded = findings.table(findings.table_names[0]).dropna(subset="share")
    if funded.empty:
        return builder.notice("No grant is made.")
    room = _MOST_NAMED if builder.height is None else max(int((builder.height - 1) / _ROW), 1)
    shown = funded.sort_values("grant", ascending=False, kind="stable").head(min(room, _MOST_NAMED))
    grants = shown["grant"]
    paid = shown.get("resources", shown["cost"]) - grants

    axes, places = builder.panel(0.7 + _ROW * len(shown)), range(len(shown))
    colour = style.colour_of(facts["mechanism"])
    axes.barh(places, grants, color=colour)
    owners = axes.barh(places, paid, left=grants, color=_OWNERS)
    axes.bar_label(owners, [percent(one) for one in shown["share"]], padding=3, size=7.5)
    longest = 16 if builder.is_narrow else 30
    axes.set_yticks(places, [style.label(name, longest) for name in shown["name"]])
    axes.set(xlabel="Cost", ylim=(len(shown) - 0.4, -0.6))
    axes.margins(x=0.2 if builder.is_narrow else 0.09)
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=3 if builder.is_narrow else 6)
    style.plain_numbers(axes.xaxis)
    builder.legend(
        [Patch(color=colour, label="grant"), Patch(color=_OWNERS, label="the owner's share")]
    )
    if len(shown) < len(funded):
        builder.note(f"The largest {len(shown):,} of {len(funded):,} grants.")
    return builder.done()
