"""A file is what it holds, whatever its name and its container."""

import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from ktoll.assignment import assign
from ktoll.problem import InputError, load_instance
from ktoll.problem.formats import reading
from ktoll.problem.formats.matrices import omx

LINKS = "from,to,capacity,free_flow_time,b,power\n1,2,100,10,1,1\n"
TRIPS = "origin,destination,trips\n1,2,100\n"
TSTT = 2000
OTHER_LINKS, OTHER_TRIPS = LINKS.replace("100", "7"), TRIPS.replace("100", "7")
FOLDERS = {
    "any names": {"roads.tab": LINKS, "am peak.xyz": TRIPS},
    "CSV named TNTP": {"a_net.tntp": LINKS, "a_trips.tntp": TRIPS},
    "TNTP named CSV": {"links": LINKS, "trips": "<NUMBER OF ZONES> 2\nOrigin 1\n2 : 100;\n"},
    "spaces": {"links.txt": "Links, from 2020\n" + LINKS.replace(",", "  "), "od.txt": TRIPS.replace(",", " ")},
    "backups": {
        "link": LINKS,
        "link - Copy": OTHER_LINKS,
        "link.csv.bak": OTHER_LINKS,
        "od": TRIPS,
        "od_old": OTHER_TRIPS,
    },
    "results": {"roads": LINKS, "am": TRIPS, "od_performance": OTHER_TRIPS, "ue": "link,from,to,flow\n1,1,2,9\n"},
}


@pytest.mark.parametrize("files", FOLDERS.values(), ids=FOLDERS)
def test_content_decides(folder, files):
    assert assign(load_instance(folder(**files))).tstt == pytest.approx(TSTT)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"link": "damaged\n", "link_old": LINKS, "demand": TRIPS}, "link.csv: no column"),
        ({"link": LINKS, "od_performance": TRIPS}, "no trips file"),
        ({"link": LINKS, "skim_time": "zone,1,2\n1,0,9\n2,9,0\n"}, "no trips file"),
        ({"link": LINKS, "demand_am": TRIPS, "demand_pm": TRIPS}, "could each be the trips"),
        ({"link": LINKS, "demand": "zone,1,2,Total\n1,0,100,300\n"}, "line 2.*do not add up"),
        ({"link": LINKS, "demand": ",2,3\n1,,2\n3,1,\n"}, "may be trips or zones"),
    ],
)
def test_nothing_stands_in_for_a_missing_or_unclear_file(folder, files, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(**files))


def save(path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


LINK_ROWS = [["Our roads"], [], LINKS.split()[0].split(","), [1, 2, 100.0, 10, 1, 1]]


def test_one_workbook_holds_an_instance(tmp_path):
    def matrix(trips):
        return [[], [None, None, 1, 2], [None, 1, None, trips], [None, 2]]

    path = save(tmp_path / "model.xlsx", Remarks=[["none"]], Roads=LINK_ROWS, AM=matrix(100), PM=matrix(7))
    assert assign(load_instance(path, matrix="AM")).tstt == pytest.approx(TSTT)
    with pytest.raises(InputError, match="sheet AM.*sheet PM.*--matrix"):
        load_instance(tmp_path)


def test_a_formula_counts_only_once_it_is_calculated(tmp_path):
    path = save(tmp_path / "model.xlsx", links=LINK_ROWS, demand=[["zone", 1, 2], [1, 0, "=2*50"], [2, 0, 0]])
    with pytest.raises(InputError, match="row 2 .*uncalculated formula"):
        load_instance(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(b"<v />", b"<v>100</v>").replace(b"<v></v>", b"<v>100</v>"))
    assert assign(load_instance(path)).tstt == pytest.approx(TSTT)


def test_a_workbook_that_is_damaged_or_too_long_is_refused(folder, monkeypatch):
    path = save(folder(demand=TRIPS) / "links.xlsx", links=LINK_ROWS + LINK_ROWS[-1:] * 9)
    monkeypatch.setattr(reading, "MAX_LINKS", 5)
    with pytest.raises(InputError, match="links, which is the limit"):
        load_instance(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable .xlsx"):
        load_instance(path.parent)


def test_omx_lookups_missing_values_and_limits(folder, monkeypatch):
    h5py = pytest.importorskip("h5py")
    place = folder(links=LINKS)
    with h5py.File(place / "am.h5", "w") as file:
        file["data/car"] = np.array([[9999.9, 0], [100, 9999.9]], dtype=np.float32)
        file["data/car"].attrs["NA"] = 9999.9
        file["lookup/district"], file["lookup/name"], file["lookup/number"] = [5, 5], [b"East", b"West"], [2, 1]
    instance = load_instance(place)
    assert assign(instance).tstt == pytest.approx(TSTT) and "2 cells of am.h5" in "".join(instance.notes)
    with h5py.File(place / "am.h5", "a") as file:
        file["lookup/other"] = [1, 2]
    with pytest.raises(InputError, match="which of the lookups"):
        load_instance(place)
    monkeypatch.setattr(omx, "MAX_OD_PAIRS", 1000)
    for size, message in ((20_001, "20,000 zones"), (100, "1,000 OD pairs")):
        with h5py.File(place / "am.h5", "w") as file:
            file.create_dataset("data/car", (size, size), float, chunks=True, fillvalue=1)
        with pytest.raises(InputError, match=message):
            load_instance(place)
