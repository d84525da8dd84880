import numpy as np
import pytest

from adapters.scada import ReadOptions
from adapters.site import InspectionTable, read_events, read_layout
from twin.base.errors import InputError


def test_excel_days_in_a_log_of_events_are_dates(write):
    as_text, as_days = (
        read_events(write("events.csv", f"time,kind\n{first},repair\n{second},repair\n"), ReadOptions())
        for first, second in (("2024-01-15 08:00", "2024-01-19 10:30"), (45306.333333, 45310.4375))
    )
    assert as_days == as_text


def test_a_number_that_is_no_date_is_refused(write):
    with pytest.raises(InputError, match='row 2: time is "2024", which is not a date'):
        read_events(write("events.csv", "time,kind\n2024,repair\n"), ReadOptions())


def test_a_total_row_is_no_turbine(write):
    layout = write("layout.csv", "turbine,x_m,y_m\nA,500,0\nB,1200,300\nTotal,1700,300\n")
    assert read_layout(layout, 126, ReadOptions())[0].names == ["A", "B"]


@pytest.mark.parametrize(
    "text",
    [
        "WTG,Easting,Northing\nWTG07,460000,280000\nWTG01,460600,280800\n",
        "Title,Latitude,Longitude\nWTG07,50,0\nWTG01,50.008993,0\n",
        "Bezeichnung,x (km),y (km)\nWTG07,0,0\nWTG01,0.6,0.8\n",
    ],
)
def test_a_studys_layout_keeps_its_names_in_any_unit(write, text):
    layout, _ = read_layout(write("layout.csv", text), 126, ReadOptions())
    assert layout.names == ["WTG07", "WTG01"]
    assert np.hypot(np.diff(layout.x_m), np.diff(layout.y_m)) == pytest.approx([1000], abs=1)


@pytest.fixture
def damaged(write, nrel5mw):
    def read(text, name=None):
        table = InspectionTable(write("i.csv", text), ReadOptions())
        visit, notes = table.visit_at(table.choose(name)[0], nrel5mw.blade, None)
        return [rows[:, 0].round(3).tolist() for rows in visit.erosion.rows], table.notes([visit]) + notes

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Blade No,r_over_R,severity\nB,0.8,3\nB,1,4\n",
        "blade,r/R (%),severity\nBlade 2,80,3\nBlade 2,100,4\n",
        "Blade ID,radius (m),class\nB2,50.4,3\nB2,63,4\n",
    ],
)
def test_an_inspection_keeps_its_blade_and_radius(damaged, text):
    assert damaged(text) == ([[], [0.8, 1], []], [])


def test_what_would_change_an_inspections_meaning_is_not_ignored(damaged):
    fleet = "turbine,blade,r_over_R,severity,side\nT01,A,0.7,1,x\nT01,A,0.8,1,x\nT02,B,0.9,4,x\nT02,B,1,4,x\n"
    radii, (note,) = damaged(fleet, "t2")
    assert (radii, 'no use was made of "side"' in note) == ([[], [0.9, 1], []], True)
    for text, cause in (
        (fleet, "--turbine T01"),
        ("date,r_over_R,severity\n2022-05-01,0.7,1\n2024-05-01,0.8,3\n", "row 2: it is blade 1's only row"),
        ("r_over_R,su (mm),sl,depth\n0.7,20,2,0.3\n0.8,20,2,0.3\n", "must be in % of the chord"),
    ):
        with pytest.raises(InputError, match=cause):
            damaged(text)
