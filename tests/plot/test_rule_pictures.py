"""Pictures of colours and of larger boxes."""

import numpy as np
import pytest

import bbsarray as bbs
from bbsarray.errors import InputError


@pytest.mark.parametrize(
    ("keyword", "labels"),
    [
        ("colours", ["colour 1", "colour 2", "colour 3"]),
        ("box_capacity", ["1 ball", "2 balls", "3 balls"]),
    ],
)
def test_each_value_has_a_colour_of_its_own(keyword, labels):
    run = bbs.evolve(bbs.configuration("32100", **{keyword: 3}), 2)
    image = bbs.plot.space_time(run.chunk(site=4))
    assert np.array_equal(image.get_array(), run[0])
    assert len({image.to_rgba(value) for value in range(4)}) == 4
    assert [text.get_text() for text in image.axes.get_legend().get_texts()] == labels


@pytest.mark.parametrize(("keyword", "density"), [("colours", 1), ("box_capacity", 200)])
def test_a_wide_view_shows_the_density_of_balls(keyword, density):
    eta = bbs.configuration(np.full(10**4, 200), chunks=3000, **{keyword: 255})
    assert np.all(bbs.plot.space_time(eta).get_array() == density)


def test_the_young_diagram():
    diagram = bbs.plot.young_diagram(bbs.configuration("3222000042200000043", colours=4))
    assert [path.get_extents().size.tolist() for path in diagram.get_paths()] == [
        [4, 1],
        [3, 1],
        [2, 1],
    ]


@pytest.mark.parametrize("name", ["carrier", "seats", "skip", "eliminate"])
def test_pictures_of_seats_refuse_by_name(name):
    with pytest.raises(InputError, match=f"plot.{name} exists only .* not for boxes of capacity 2"):
        getattr(bbs.plot, name)(bbs.configuration("1100", box_capacity=2))
