import math

import pytest

from adapters.scada import ReadOptions
from adapters.site import read_positions
from twin.base.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "turbine,x_m,y_m\nA,0,0\nB,300,400\n",
        "Name;Easting;Northing\nA;691000,5;5370000\nB;691300,5;5370400\n",
        "Wind_turbine_name,Latitude,Longitude,Model\nA,60,5,x\nB,60.003597,5.005396,x\n",
        "id,lon,lat\nA,179.9973,0\nB,-179.998203,0\n",
    ],
)
def test_metres_and_degrees_give_the_same_distance(write, text):
    positions = read_positions(write("layout.csv", text), ReadOptions())
    assert math.dist(positions["A"], positions["B"]) == pytest.approx(500, abs=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("turbine,x,y\nA,5.58,48.45\nB,5.59,48.46\n", "name the columns longitude and latitude"),
        ("turbine,x,y\nA,0,0\nA,900,0\n", "A is already in row 2"),
        ("turbine,x,y\nA,0,0\n,900,0\n", "row 3: the turbine has no name"),
        ("turbine,lat,x\nA,0,0\n", "or latitude and longitude"),
        ("turbine,lat,lon\nA,95,0\n", "between -90 and 90"),
    ],
)
def test_a_bad_layout_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(write("layout.csv", text), ReadOptions())
