import json

import pytest

from fleet.errors import InputError
from fleet.region.model import Hospital, Post, Region, Shift, Zone
from fleet.region.periods import Period
from fleet.region.plans import PeriodPlan
from fleet.region.settings import Codes
from fleet.region.targets import Targets
from fleet.travel.formula import Sector, Travel
from moveup.regions import activate_plan, list_plans, load_region, save_plan, save_region
from moveup.regions.folder.matrix_import import import_matrix

PLAN = PeriodPlan(posts={"day": ("007",), "night": ("=A1",)})
REGION = Region(
    name='Lake "County"',
    timezone="America/New_York",
    targets=Targets(minutes=8, needs={"als": 0.4}),
    periods=(Period(name="day", start="07:00"), Period(name="night", start="19:00", days=("mon", "sat"))),
    travel=Travel(sectors=(Sector(name="core", south=41, west=-82, north=42, east=-81, period_factors={"day": 1.2}),)),
    codes=Codes(status={"on air": "available"}),
    homes={"M 1": "007"},
    posts=(
        Post(id="007", name="Gare, côté nord", lat=41.5, lon=-81.7),
        Post(id="=A1", lat=41.45, lon=-81.6, capacity=1),
    ),
    hospitals=(Hospital(id="H0", name="+General", lat=41.49, lon=-81.65),),
    zones=(
        Zone(id="Z0", lat=41.51, lon=-81.71, calls_per_hour=(1.5, 2e-07)),
        Zone(id="Z1", lat=41.44, lon=-81.61, calls_per_hour=(0, 0.25)),
        Zone(id="Z2", lat=41.47, lon=-81.66, calls_per_hour=(1, 1)),
    ),
    roster=(Shift(unit="M 1", day="mon", start="19:00", hours=12.5, home="007", capabilities=("als", "lift")),),
    matrix=((3.5, 12.0), (13.0, 2.5), (7.0, 8.0)),
    plans=(PLAN,),
)


@pytest.fixture
def folder(tmp_path):
    save_region(REGION, tmp_path)
    return tmp_path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return text[: text.index(old)].count("\n") + 1


def test_a_saved_region_loads_unchanged(folder):
    assert load_region(folder) == REGION


def test_files_that_went_through_a_spreadsheet_or_notepad_still_load(folder):
    edit(folder / "roster.csv", "mon,19:00", "Monday,7:00:00 PM")
    edit(folder / "posts.csv", "Gare, côté", "Gare| côté")
    for path in folder.glob("*.csv"):
        header, _, body = path.read_text(encoding="utf-8").replace(",", ";").replace(".", ",").partition("\n")
        text = f"{header.upper()};\n{body};;;\n".replace("|", ",").replace("\n", "\r\n")
        path.write_bytes(text.encode("cp1252"))
    settings = folder / "region.toml"
    settings.write_text(settings.read_text(encoding="utf-8"), encoding="utf-16", newline="\r\n")
    assert load_region(folder) == REGION


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("region.toml", "minutes = 8.0", 'minutes = "soon"', "key targets.minutes: 'soon' should be a valid number"),
        ("region.toml", "minutes = 8.0", "minuts = 8.0", "key targets.minuts: no such setting. Did you mean minutes"),
        ("region.toml", "minutes = 8.0", "minutes = 8,5", "in 'minutes = 8,5'"),
        ("region.toml", "minutes = 8.0", "minutes = 0.5", "key targets.minutes: .*no time to drive"),
        ("region.toml", 'start = "19:00"', 'start = "25:00"', "key periods.start: '25:00' should be a time"),
        ("region.toml", "north = 42.0", "nort = 42.0", "key travel.sectors.nort: .*Did you mean north"),
        ("region.toml", "America/New_York", "Ohio", "key timezone: 'Ohio' is no time zone"),
        ("region.toml", "format = 1", "format = 99\nnovel = 1", "key format: .*upgrade moveup"),
        ("posts.csv", "41.45", "north", "column lat and lon: 'north, -81.6' is no position"),
        ("posts.csv", "-81.6,", "81.6,", "column lat and lon: .* km from the calls"),
        ("posts.csv", "-81.6,1", "-81.6,1.5", "column capacity: '1.5' should be a valid integer"),
        ("posts.csv", "'=A1", "007", "column id: '007' is used above"),
        ("posts.csv", '"Gare, côté nord"', "Gare, côté nord", "more cells than the header"),
        ("demand.csv", "0.25", "-1", "column night: '-1' will not do"),
        ("roster.csv", "007", "7", "column home: '7' is not an id in posts.csv"),
        ("roster.csv", "19:00", "dusk", "column start: 'dusk' should be a time"),
        ("matrix.csv", "13.0", "", "column 007: the cell is empty"),
    ],
)
def test_an_error_names_file_line_and_key(folder, name, old, new, message):
    line = edit(folder / name, old, new)
    with pytest.raises(InputError, match=rf"{name}, line {line}\b.*{message}"):
        load_region(folder)


def test_plans_get_rising_versions_and_activating_keeps_the_users_comments(folder):
    edit(folder / "region.toml", "[plans]", "# agreed with the chief\n[plans]")
    second = save_plan(folder, PeriodPlan(posts={"day": ("=A1",), "night": ("007",)}))
    assert [(saved.id, saved.active) for saved in list_plans(folder)] == [("periods-1", True), ("periods-2", False)]
    activate_plan(folder, second.id)
    assert load_region(folder).plans == (second,)
    assert "# agreed with the chief" in (folder / "region.toml").read_text(encoding="utf-8")


def test_a_plan_that_does_not_fit_is_neither_activated_nor_in_the_way(folder):
    with pytest.raises(InputError, match="has no post 'gone'"):
        activate_plan(folder, save_plan(folder, PeriodPlan(posts={"day": ("gone",), "night": ()})).id)
    with pytest.raises(InputError, match=r"there is no plan '\.\./region'"):
        activate_plan(folder, "../region")
    edit(folder / "plans/periods-1.json", '"007"', '"gone"')
    with pytest.raises(InputError, match=r"region.toml, line \d+, key plans: plan periods-1 does not fit"):
        load_region(folder)
    activate_plan(folder, save_plan(folder, PLAN).id)
    assert load_region(folder).plans[0].version == 3


def test_saving_over_a_roster_keeps_the_old_one(folder):
    before = (folder / "roster.csv").read_bytes()
    save_region(REGION.model_copy(update={"roster": ()}), folder)
    assert (load_region(folder).roster, (folder / "roster.csv.old").read_bytes()) == ((), before)


MATRICES = {
    "zones.csv": "zone,=A1,007\nZ2,9,8\nZ0,11,4\nZ1,3,12\nZ9,1,1\n",
    "posts.csv": ";Z0;Z1;Z2\n007;4;12;8\n=A1;11;3;9,0\n",
    "pairs.csv": "from,to,seconds\n007,Z0,240\n007,Z1,720\n007,Z2,480\n=A1,Z0,660\n=A1,Z1,180\n=A1,Z2,540\n",
    "osrm.json": json.dumps({"code": "Ok", "durations": [[240, 720, 480], [660, 180, 540]]}),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_is_imported_from_any_layout(folder, tmp_path_factory, name):
    (file := tmp_path_factory.mktemp("in") / name).write_text(MATRICES[name])
    import_matrix(folder, file, seconds=False)
    assert load_region(folder).matrix == ((4, 11), (12, 3), (8, 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone,007,=A1\nZ0,240,660\nZ1,720,180\nZ2,480,540\n", "give --seconds"),
        ("zone,007,=A1\nZ0,4,11\nZ1,12,3\n", "no time from post '007' to zone 'Z2'"),
        ("a,b\n1,2\n", "not a travel matrix of this region"),
    ],
)
def test_a_wrong_matrix_is_refused_and_changes_nothing(folder, text, message):
    (folder / "new.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        import_matrix(folder, folder / "new.csv", seconds=False)
    assert load_region(folder) == REGION
