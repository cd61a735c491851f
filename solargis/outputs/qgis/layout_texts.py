"""What the print layout says: the summary's own sentences, the order and the credits."""

from solargis._core.spelling import plural, respell
from solargis._version import __version__
from solargis.corridor.study import StudyResults
from solargis.devices.tables import fitted
from solargis.fetch.omissions import under_crowns
from solargis.outputs import kit_summary
from solargis.outputs.comparison import not_studied_sentences
from solargis.outputs.qgis.layout import Texts
from solargis.outputs.qgis.study_layers import kit_label
from solargis.outputs.summary import answer

_KITS_LISTED = 12


def page_texts(results: StudyResults, inputs: dict[str, str], crs_name: str) -> Texts:
    """Return the texts of the page. `inputs` are the report's, by heading."""
    credits = [
        f"Terrain: {inputs['Terrain'].partition('; ')[0][:200]}.",
        f"{results.plan.model.climate.sky.description}.",
        inputs.get("Credits", ""),
        f"Map in {'the projection of the DEM' if crs_name == 'unknown' else crs_name}, with grid north up.",
        f"Computed by solargis {__version__}; its assumptions and warnings are in report.html.",
    ]
    title = f"Corridor study: {inputs['Route'].partition(': ')[0]}"
    return Texts(title, _answer(results), _order(results), " ".join(filter(None, credits)))


def _answer(results: StudyResults) -> str:
    """Return the headline, and what must be known before ordering."""
    covered = int(results.sun.flags["under-canopy"].sum())
    sentences = [answer(results)[0], *under_crowns(results.plan.scene, covered)]
    if (sizing := results.sizing) and results.plan.records:
        towers = results.towers[results.built]
        if verdict := kit_summary.own_kit(towers, sizing):
            sentences += [verdict[0], verdict[-1]]
        sentences += [*kit_summary.headline(towers, sizing), *kit_summary.warnings(towers, sizing)]
    return respell(" ".join(dict.fromkeys([*sentences, *not_studied_sentences(results)])))


def _order(results: StudyResults) -> str:
    """Return a line for each kit and one for the total. Of alternatives, only the winner counts."""
    if not (results.sizing and results.plan.records) or not len(
        devices := fitted(results.towers[results.built])
    ):
        return ""
    counts = devices["fit_letter"].value_counts()
    kits = {letter: kit for letter, kit in results.sizing.kits.items() if letter in counts}
    rows = [f"{counts[letter]:,} × {kit_label(letter, kit)}" for letter, kit in kits.items()]
    if len(rows) > _KITS_LISTED:
        rows[_KITS_LISTED:] = [f"and {plural(len(rows) - _KITS_LISTED, 'more size')}, which order.csv lists"]
    price = f", for {devices['fit_price'].sum():,.10g}" if "fit_price" in devices else ""
    routes = " and ".join(devices["line"][results.sizing.alternative[devices.index] > 0].unique())
    total = f"{plural(len(devices), 'kit')} in all{price}"
    return "\n".join([*rows, f"{total}, with {routes}." if routes else f"{total}."])
