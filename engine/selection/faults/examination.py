"""One round of link tests on a fit, which a diagnosis and each step of refining start with."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from ...errors import InputError
from ...fitting.result import Fit
from ...numerics.arrays import Floats
from ...parallel.progress import Reporter, stage
from ...regions.regions import Regions
from ...weighting.recipe import Recipe, make_recipe, parse_recipe
from ..candidates import Candidate
from .columns import Columns
from .features import Directions
from .link_tests import link_tests, strongest_by_fault
from .profiles import Profile, local_evidence, profile_of
from .scores import Scores


def own_weights(regions: Regions, candidates: Iterable[Candidate]) -> list[Recipe]:
    """List the Ws to try as missing links: the uploaded ones, and the candidates off the map."""
    found = [make_recipe("file", (), {"path": name}) for name in regions.files or ()]
    for candidate in candidates:
        with suppress(InputError):  # what is no recipe is passed over as a rival too
            recipe = parse_recipe(candidate.name)
            is_tuned = candidate.tuning or recipe.options.get("name") in regions.space.tunings
            if recipe.family.needs not in ("map", "polygons") and not (recipe.parts or is_tuned):
                found.append(recipe.changed(scale=None, islands=None))
    return found


class Examination:
    """The link tests of a fit, with the draws and the changes of W behind them."""

    def __init__(
        self, fit: Fit, columns: Columns, others: Sequence[Recipe], report: Reporter
    ) -> None:
        self.scores = Scores(fit, stage(report, 0, 0.3))
        self.directions = Directions(fit.weights, fit.problem.source.regions)
        features = self.directions.features(columns, others)
        self.tests = link_tests(self.scores, self.directions, features, stage(report, 0.3, 1))
        self.notes = (*columns.notes, *self.directions.skipped)
        self.profiles: dict[str, Profile] = {}
        self.where: dict[str, Floats] = {}

    def draw(self, report: Reporter) -> None:
        """Work out the picture of each fault's strongest test, and where its evidence lies."""
        strongest = strongest_by_fault(self.tests)
        for place, (fault, test) in enumerate(strongest.items()):
            report(place / len(strongest))
            self.profiles[fault] = profile_of(test, self.tests, self.scores, self.directions)
            self.where[fault] = local_evidence(test, self.scores, self.directions)
