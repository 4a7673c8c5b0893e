import large

import whichw as ww
from whichw.dashboard.state.dataset import PART_SIZE, Dataset


def test_a_part_of_a_large_map_holds_the_nearest_regions():
    regions = ww.load(large.points(PART_SIZE + 2000), id="id")
    part, points = Dataset(regions).part("r7").regions, regions.frame.geometry
    assert set(part.ids) == set(points.distance(points["r7"]).nsmallest(PART_SIZE).index)
    assert part.frame.equals(regions.frame.loc[list(part.ids)]) and "r7" in part.notes[0]
