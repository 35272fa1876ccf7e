"""Notes on what a network's source says, and on factors that add to its times. The files here are stand-ins."""

import pytest

from ktoll.problem import load_instance

NET = """<NUMBER OF ZONES> 2
<NUMBER OF LINKS> 1
{tags}<END OF METADATA>
~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
1 2 1 3 1 1 1 0 {toll} 1 ;
"""
TRIPS = "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 1;\n"


@pytest.fixture
def notes(tmp_path, monkeypatch):
    monkeypatch.setenv("KTOLL_DATA", str(tmp_path))

    def read(stem, tags="", toll=5, **options):
        (folder := tmp_path / "town").mkdir()
        (folder / f"{stem}_net.tntp").write_text(NET.format(tags=tags, toll=toll))
        (folder / f"{stem}_trips.tntp").write_text(TRIPS)
        return "\n".join(load_instance("town", **options).notes)

    return read


@pytest.mark.parametrize(
    ("stem", "words"),
    [
        ("Hessen-Asym", "21.5 hours"),
        ("Hessen-Asym", "demand scale of 0.0465"),
        ("Terrassa-Asym", "cover 5 hours"),
        ("Winnipeg-Asym", "cover 7 hours"),
        ("Winnipeg-Asym", "not BPR"),
        ("ChicagoSketch", "not applied here; --distance-factor 0.04 --toll-factor 0.02"),
    ],
)
def test_a_public_network_has_what_its_source_says(notes, stem, words):
    assert words in notes(stem)


def test_another_network_has_no_note(notes):
    assert notes("mine", toll=0) == ""


def test_tolls_that_do_not_count_are_noted(notes):
    assert "not used: toll in mine_net.tntp" in notes("mine")


def test_other_trips_have_no_note_on_their_period(notes, tmp_path):
    (trips := tmp_path / "peak.tntp").write_text(TRIPS)
    assert "hours" not in notes("Hessen-Asym", trips=trips)


def test_the_sources_factors_are_not_advised_once_applied(notes):
    assert "--toll-factor" not in notes("ChicagoSketch", tags="<TOLL FACTOR> 0.02\n", distance_factor=0.04)


def test_other_factors_are_told_from_the_sources(notes):
    assert "other factors are used here" in notes("ChicagoSketch", distance_factor=0.04)


@pytest.mark.parametrize("given", [{"toll_factor": 1}, {"distance_factor": 2}, {"tags": "<DISTANCE FACTOR> 2\n"}])
def test_a_factor_that_adds_to_times_is_noted(notes, given):
    assert "TSTT includes that cost and is not pure time" in notes("mine", **given)


def test_a_factor_that_adds_nothing_is_not(notes):
    assert notes("mine", toll=0, toll_factor=1) == ""
