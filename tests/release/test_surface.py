from pathlib import Path

from tests.release.surface import surface


def test_public_surface_loses_nothing_and_gains_nothing_by_accident():
    released, present = set(Path(__file__).with_name("surface.txt").read_text().splitlines()), set(surface())
    assert sorted(released - present) == [], "programs rely on these: put them back"
    assert sorted(present - released) == [], "these would be public for ever: hide them, or add them to surface.txt"
