"""`draw`: the report's figures as matplotlib objects."""

from os import PathLike

from matplotlib.figure import Figure

from stnolib.analyses.catalog import FullStudy, analyses_of
from stnolib.archive.opening import open_results
from stnolib.pipeline.drawing import drawn, our_style
from stnolib.results.tables import Results


def draw(results: Results | str | PathLike[str], section: str | None = None) -> dict[str, Figure]:
    """Draw the figures of some results, for restyling. Nothing is simulated, and no file written.

    Args:
        results: What `analyse` or `open_results` returns, or the path of a results folder or of
            an archive.
        section: Draw only this section's figures, such as those of `"thresholds"`. The default is
            every section that the results hold.

    Returns:
        A matplotlib `Figure` for each, under the name that its file has in `figures/`. Figures
        of only one or two points, which the report leaves out, are among them.

    Example:
        >>> figure = draw("results/my", "thresholds")["thresholds"]
        >>> _ = figure.axes[0].set_title("My pair")
        >>> figure.savefig("my-pair.svg")
    """
    if isinstance(results, str | PathLike):
        results = open_results(results)
    if not isinstance(results, Results):
        raise TypeError("results: expected what analyse() or open_results() returns, or a path.")
    study = FullStudy.from_resolved(results.study)
    held = {
        each.section: each
        for each in analyses_of(study)
        if all(table.name in results or table.may_be_missing for table in each.tables)
        and any(table.name in results for table in each.tables)
    }
    if section is not None and section not in list(held):
        known = ", ".join(held) or "none whole"
        raise ValueError(f"section: the results hold no {section!r}. They hold {known}.")
    figures = {}
    with our_style(study):
        for request in held.values() if section is None else [held[section]]:
            for picture in request.every_picture():
                figures[picture.name] = drawn(request, picture, results)
                figures[picture.name].draw_without_rendering()  # Ticks take their style now.
    return figures
