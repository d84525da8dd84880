"""The tables here are made up, in the forms that inspection contractors use."""

import numpy as np
import pytest

from adapters.scada import ReadOptions
from adapters.site import InspectionTable, read_events, write_events
from adapters.site.finding_words import Damage, category_of, class_shown, damage_of, is_leading_edge
from twin.base.errors import InputError
from twin.physics.delamination import SEVERITY_SIZES, Correlation

HEADER = "Turbine,Blade,Date,Distance from root (m),Length (m),Side,Type,Subtype,Category,Task 46 class\n"
STATIONS = "blade,radius_m,side,damage_type,severity\n"


@pytest.fixture
def read(write, nrel5mw):
    """Gives a turbine's latest visit, and the notes. The blade's root is 1.5 m from the centre, and its tip 63 m."""

    def latest(text, name=None, **options):
        table = InspectionTable(write("findings.csv", text), ReadOptions(**options))
        visit, notes = table.visit_at(table.choose(name)[0], nrel5mw.blade, None)
        return visit, "\n".join(table.notes([visit]) + notes)

    return latest


def row(distance=50, length=5, side="LE", kind="Erosion", subtype="", category=3, stated="", blade="A", day="05-01"):
    return f"T1,{blade},2024-{day},{distance},{length},{side},{kind},{subtype},{category},{stated}\n"


def eroded(visit):
    """Gives each stretch as its blade, its ends in metres from the root, and its class."""
    classes = SEVERITY_SIZES.tolist()
    return [
        (name, round(63 * each.start_r - 1.5, 1), round(63 * each.end_r - 1.5, 1), classes.index(list(each.sizes)))
        for name, stretches in zip(visit.blade_names, visit.erosion.stretches, strict=True)
        for each in stretches
    ]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + row(blade="B"),
        "WTG No.,Blade Position,Z [mm],Damage length [cm],Blade side,Defect type,Severity (1-5)\n"
        "7,B,50000,500,PS/LE,Erosion,Cat 3",
        "Blade,Distance from tip (m),Length,Location,Finding,CAT\nB,6.5,5 m,Leading edge,LEP damage,III",
        "Blade,Start (m),End (m),Face,Damage,Damage category\nB,50,55,L.E.,Coating wear,3 - Medium",
        "Blade,Start from tip (ft),End (ft),Type,Severity\nB,21.3,37.7,Leading edge erosion,Moderate",
        "blade,radius_m,Span (m),Category,Class\nB,51.5,5,3,1",
        "blade,radius_m,Length of erosion (m),type,severity\nB,51.5,5,Erosion class 2,5",
        "blade,radius_m,length_m,severity\nB,51.5,5,3",
        "blade,r/R,length (in),erosion class\nB,0.8175,197,2",
        "Blade,Span location (%),Extent (%),Edge,Anomaly,Rating\nB,81.3,8.13,LE,Chip,S3",
        'Blade,Position,Side,Description,Level\nB,50-55 m,LE,"Erosion, filler visible, no laminate exposed",4',
        "Blade,Distance (m from tip),Size,Side,Damage Category,Class\nB,6.5,5000 x 30 mm,LE,Erosion,3",
        "Blade,Distance,Measured from,Length,Unit,Side,Type,Material\nB,650,Tip,500,cm,LE,Erosion,Filler",
        "Blade,Distance from root to centre (m),Length (m),Side,Component,What,Severity\n"
        "B,52.5,5,SS,Leading edge,Erosion,3",
        "Blade,Blade length (m),DistanceFromRoot,DamageLength,Depth (mm),DamageType,IEA class\n"
        "B,61.5,50,5,30,Erosion,Class 2",
        "WEA;Rotorblatt;Abstand zur Wurzel [m];Länge in mm;Seite;Schadensart;Kategorie\n"
        "1;B;50,0;5 000;VK;Erosion;Kat. 3",
        "Éolienne;Pale;Distance au pied de pale (m);Longueur (m);Côté;Type de défaut;Gravité\n"
        "E1;B;50;5,0;Bord d'attaque;Érosion;3",
        "Aerogenerador;Pala;Distancia a la punta (m);Longitud (m);Lado;Tipo de daño;Categoría\n"
        "A1;B;6,5;5;Borde de ataque;Erosión;3",
        "Mølle;Vinge;Afstand fra rod (m);Længde (m);Side;Skadestype;Kategori\nM1;B;50;5;Forkant;Erosion;3",
    ],
)
def test_one_finding_is_the_same_however_it_is_written(read, text):
    visit, _ = read(text)
    assert eroded(visit) == [("B", 50, 55, 2)]
    assert not visit.others


@pytest.mark.parametrize(
    ("damage", "texts"),
    [
        (
            Damage.EROSION,
            "Erosion|Pinholes|Pitting|LEE|Erosion, no cracks|Vorderkantenerosion|LE erosion, repair advised",
        ),
        (Damage.SURFACE, "LEP damage|LEP debonding|Chip|Coating wear|Paint peeling|Laminate exposed|Lackabplatzung"),
        (
            Damage.OTHER,
            "Crack|Coating crack|Lightning erosion|Delamination|Oil|Längsriss|Old repair|Scratch|No drain hole cover",
        ),
        (Damage.EROSION_AND_OTHER, "Erosion with cracks"),
        (Damage.NONE, "No damage|No defects found|None|OK|Keine Schäden|Sin daños|LEP intact|No erosion|No findings."),
        (Damage.NOT_INSPECTED, "Not inspected|No access"),
        (Damage.UNKNOWN, "Other|Xyz|No tip|No continuity"),
    ],
)
def test_types(damage, texts):
    assert {text: damage_of(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), damage)


def test_sides_depths_and_categories():
    sides = {"LE": True, "leading-edge": True, "SS LE": True, "TE": False, "Le bord de fuite": False, "Tip": None}
    assert {text: is_leading_edge(text) for text in sides} == sides
    depths = {"Pinholes": 1, "Top coat": 1, "Through top coat": 2, "Filler exposed": 2, "Laminate exposed": 3}
    depths |= {"Through the first laminate": 4, "Top coat, laminate not exposed": 1, "Chip": None, "Delamination": None}
    assert {text: class_shown(text) for text in depths} == depths
    categories = {"Cat 3": 3, "CAT-4": 4, "2-3": 3, "4/5": 4, "IV": 4, "Critical": 5, "P1": None, "3/10": None}
    assert {text: category_of(text) for text in categories} == categories


def test_a_stated_class_goes_before_words_and_words_before_a_category(read):
    stated, worded, assumed = (
        read(HEADER + row(category=5, subtype=subtype, stated=stated))
        for subtype, stated in (("Laminate", 1), ("Laminate", ""), ("", ""))
    )
    assert [(eroded(visit)[0][3], visit.class_sd) for visit, _ in (stated, worded, assumed)] == [
        (1, 0.5),
        (3, 0.75),
        (4, 1),
    ]
    assert "assumed" not in stated[1]
    assert '"Erosion: Laminate" was taken as Task 46 class 3' in worded[1]
    assert "row 2: Task 46 class 4 was assumed for category 5" in assumed[1]
    assert eroded(read(HEADER + row(subtype="Pinholes", stated=0))[0]) == []


def test_findings_are_neither_joined_nor_added(read, nrel5mw):
    def added_drag(*rows):
        blade = read(HEADER + "".join(rows))[0].erosion.blades(nrel5mw.blade, Correlation())[0]
        return blade.drag - nrel5mw.blade.drag

    inner, outer = row(40, 0.3, stated=3), row(60, 0.3, stated=3)
    assert added_drag(inner, outer) == pytest.approx(added_drag(inner) + added_drag(outer))
    assert added_drag(inner, outer).any(axis=1).sum() <= 4
    assert added_drag(inner, inner) == pytest.approx(added_drag(inner))
    deep = row(52, 2, stated=4)
    in_pieces = added_drag(row(50, 2, stated=2), deep, row(54, 1, stated=2))
    assert added_drag(row(50, 5, stated=2), deep) == pytest.approx(in_pieces)


def test_other_findings_are_listed_with_the_most_urgent_first(read):
    rows = [
        row(kind="Oil", category=1),
        row(side="TE", category=2),
        row(kind="Blister", category=""),
        row(6, 0.8, kind="Crack", subtype="Transverse", category="Cat 5", stated=3, blade="C"),
    ]
    visit, notes = read(HEADER + "".join(rows))
    assert eroded(visit) == []
    assert visit.others[0] == ("C", "Crack: Transverse", "LE", 6, 0.8, 5)
    assert [each.kind for each in visit.others[1:]] == ["Blister", "Erosion", "Oil"]
    assert 'row 4: the type "Blister" is not known' in notes


@pytest.mark.parametrize(
    ("written", "names"),
    [
        (["C"], ["A", "B", "C"]),
        (["II", "III"], ["I", "II", "III"]),
        (["Blade 2"], ["1", "2", "3"]),
        (["Red", "Green", "Blue", "red"], ["Blue", "Green", "Red"]),
        (["4711", "0815"], ["4711", "0815", "unnamed 1"]),
    ],
)
def test_blades_keep_their_names(read, written, names):
    visit, _ = read(HEADER + "".join(row(blade=blade) for blade in written))
    assert visit.blade_names == names
    assert {name.lower() for name, *_ in eroded(visit)} == {name.lower().removeprefix("blade ") for name in written}


def test_rows_fall_into_visits_by_the_date_as_written(write, read, nrel5mw):
    text = HEADER + row(day="09-01", kind="No damage") + row(day="03-01") + row(day="03-04", blade="B")
    table = InspectionTable(write("i.csv", text), ReadOptions(time_zone="Europe/Berlin"))
    spring, autumn = table.visits("T1", nrel5mw.blade)
    assert (spring.date, len(eroded(spring))) == ("2024-03-01", 2)
    assert (autumn.date, eroded(autumn), autumn.others) == ("2024-09-01", [], ())
    assert "The latest visit was taken" in read(text)[1]
    assert table.visit_at("T1", nrel5mw.blade, spring.time_us + 10**11)[0].date == spring.date
    with pytest.raises(InputError, match="several inspections"):
        table.visit_at("T1", nrel5mw.blade, 10**15)


def test_what_was_assumed_or_left_out_is_said(read):
    text = (
        "WTG,Blade,Distance,Length (m),Type,Severity,Pilot\n"
        "T1,A,50,,Erosion,3,Kim\n,,58,6,Erosion,3,Kim\nT2,,,,Not inspected,,\n"
    )
    visit, notes = read(text)
    assert eroded(visit) == [("A", 50, 51, 2), ("A", 55.5, 61.5, 2)]
    for said in (
        '"Severity" as the category',
        'no use was made of "Pilot"',
        "from the blade's root, and was taken as where a finding starts",
        "has no unit",
        "no side is given",
        "row 2: the erosion has no length, so 1 m was assumed",
        "row 3: an empty turbine, blade or date was taken from the row above",
        "row 3: from that distance on it would pass the tip",
        "row 4: it tells of no inspection",
    ):
        assert said in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + row(70), "row 2: 70 m from the blade's root is off the blade"),
        (HEADER + row(60, 30), "runs off the blade"),
        (HEADER + row(length=500), "500 m long"),
        (HEADER + row(distance=""), "no distance"),
        (HEADER + row(distance=-3), 'is "-3", which is not a length'),
        (HEADER + row(length="2 yd"), "not a length"),
        (HEADER + row(length="2.500 mm"), "may be that of thousands"),
        (HEADER + row(category=8), "from 1 to 5"),
        (HEADER + row(category="P1"), "nothing says how deep"),
        (HEADER + row(stated=7), "from 0 to 5"),
        (
            HEADER + "".join(row(blade=name) for name in ("Red", "Green", "Blue", "Black")),
            "row 5: .* one blade too many",
        ),
        (HEADER + row(blade="D"), 'no blade "D"'),
        ("Site," + HEADER + f"North,{row()}South,{row()}", "at both North and South"),
        ("Blade,Distance from root (m),Type,Severity\nA,40,Erosion,3\nA,60,Erosion,3", "lacks the column length"),
        (STATIONS + "A,40,LE,Chip,3\nA,60,LE,Chip,3", "separate findings"),
    ],
)
def test_a_finding_that_cannot_be_placed_or_graded_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_finding_that_was_repaired_since_is_not_priced_in_silence(read):
    assert 'row 2: its status is "Repaired"' in read("Status," + HEADER + "Repaired," + row())[1]


def test_among_stations_only_erosion_is_joined(read):
    others = "C,7,Trailing Edge,Crack,5\nC,7.8,Trailing Edge,Crack,5\nC,62,Pressure Side,Lightning,4\n"
    visit, _ = read(STATIONS + others)
    assert not any(map(len, visit.erosion.rows))
    assert [each.kind for each in visit.others] == ["Crack", "Crack", "Lightning"]
    described, _ = read("blade,radius_m,severity,remarks\nC,7,5,TE crack\nC,62,4,Lightning\n")
    assert (len(described.others), len(described.erosion.rows[2])) == (2, 0)
    mixed, notes = read(STATIONS + others + "C,50,LE,Erosion,2\nC,60,LE,Erosion,3\n")
    alone, _ = read("blade,radius_m,severity\nC,50,2\nC,60,3\n")
    assert np.array_equal(mixed.erosion.rows[2], alone.erosion.rows[2])
    assert (mixed.class_sd, alone.class_sd, alone.others) == (1, 0.5, None)
    assert "not an erosion class" in notes
    pairs, _ = read(STATIONS + "".join(f"A,{radius},LE,Erosion,3\n" for radius in (41.5, 42, 61.5, 62)))
    assert eroded(pairs) == [("A", 40, 40.5, 3), ("A", 60, 60.5, 3)]


def test_a_written_inspection_comes_back_whole_and_a_released_file_is_read(write, tmp_path):
    found = [[[0.0, 1.234], [4.0, 0.5]], 0.75, [["Grün", 'Crack; "long", open', "", None, 0.8, 5]]]
    events = [
        {"kind": "inspection", "time_us": 1_700_000_000_000_000, "size": [0.1, 0.5, 3.0, 4.0], "found": found},
        {"kind": "inspection", "time_us": 1_710_000_000_000_000, "size": [0.1, 0.5, 3.0]},
    ]
    write_events(tmp_path / "events.csv", "T1", events)
    options = ReadOptions(decimal_mark=",")
    assert read_events(tmp_path / "events.csv", options) == ([("T1", each) for each in events], [])
    released = "time,kind,turbine,lift_loss,drag_gain,tip_glide_loss_pct,worst_glide_loss_pct\r\n"
    released += "2024-03-09T16:00:00Z,inspection,T1,0.1,0.5,3.000,\r\n"
    assert read_events(write("old.csv", released), options)[0] == [("T1", events[1])]
    with pytest.raises(InputError, match='row 2: "found" is not as bladetwin wrote it'):
        read_events(write("bad.csv", (tmp_path / "events.csv").read_text().replace("1.234", "99")), options)


@pytest.mark.parametrize(("heading", "date"), [("Observed on", "2024-05-02"), ("Repair by", None)])
def test_turbines_blades_and_the_date_are_known_by_their_cells(read, heading, date):
    rows = "WTG 1,Blade B,2024-05-02,50,5,Erosion,3\nWTG 2,Blade A,2024-05-02,40,5,Erosion,3\n"
    visit, notes = read(f"Structure,Component,{heading},Distance (m),Length (m),Type,Task 46 class\n{rows}", "WTG 1")
    assert (eroded(visit), visit.date) == ([("B", 50, 55, 3)], date)
    assert '"Component" was taken as the blade, by its values' in notes


def test_a_location_that_holds_sides_does_not_hide_the_distance(read):
    visit, _ = read("Blade,Location,Distance (m),Length (m),Type,Task 46 class\nA,LE,50,5,Erosion,2\n")
    assert eroded(visit) == [("A", 50, 55, 2)]
