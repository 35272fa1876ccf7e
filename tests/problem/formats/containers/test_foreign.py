import gzip

import pytest

from ktoll.problem import InputError, load_instance

MATSIM = b'<?xml version="1.0"?>\n<!DOCTYPE network SYSTEM "network_v2.dtd">\n<network>\n<nodes/>'
NETWORKS = {
    "links.shp": (b"\x00\x00\x27\x0a" + bytes(96), "a shapefile"),
    "network.xml": (MATSIM, "a MATSim network"),
    "network.xml.gz": (gzip.compress(MATSIM), "a MATSim network"),
    "town.xml": (b'<?xml version="1.0"?>\n<!-- <configuration/> -->\n<net version="1.9">', "a SUMO network"),
    "town.net": (b"$VISION\n$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT\n10.000;Net;ENG;KM\n", "a Visum network"),
    "network.txt": (b"c base year\r\nt nodes init\r\na* 1 0 0\r\nt links\r\na 1 2 1.0 c 1 1 1\r\n", "an Emme network"),
}
MATRICES = {
    "demand.aem": (b"\x01\x00" + bytes(200), "an AequilibraE .aem matrix"),
    "cars.mtx": (b"\x03\x00$BI" + bytes(20), "a binary Visum matrix"),
    "mf10.mtx": (b"\xb2\xf1\xd4\xc4" + bytes(20), "a binary Emme matrix"),
    "od.xml": (b'<data><interval><tazRelation from="1" to="3" count="5"/>', "a SUMO matrix in XML"),
}


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize("name", NETWORKS)
def test_another_tools_network_is_refused_by_name(tmp_path, name, is_named):
    content, kind = NETWORKS[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"this is {kind}, which ktoll does not read; .*(CSV|csv)"):
        load_instance(tmp_path / name if is_named else tmp_path)


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize("name", MATRICES)
def test_another_tools_matrix_is_refused_by_name(roads, name, is_named):
    (content, kind), place = MATRICES[name], roads()
    (place / name).write_bytes(content)
    with pytest.raises(InputError, match=f"this is {kind}"):
        load_instance(place, place / name if is_named else None)


def test_such_files_do_not_hinder_the_tables_beside_them(roads, trips_in):
    place = roads(trips="origin,destination,trips\n1,3,5\n")
    for name in ("links.shp", "network.xml", "demand.aem"):
        (place / name).write_bytes((NETWORKS | MATRICES)[name][0])
    assert trips_in(place) == {(1, 3): 5}
