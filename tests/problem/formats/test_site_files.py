"""Tables of sites. On nine-node, 5-7 is link 6, 6-8 is link 9, and 7-3 is link 11."""

import pandas as pd
import pytest

from ktoll.problem import InputError, Site, TollProblem

TABLE = "site,from,to,weight,max_toll\nNorth,6,8,0.5,\nSouth,7,3,2,\nNorth,5,7,1,12.5\n"
SITES = {"North": Site((6, 9), (1.0, 0.5), 12.5), "South": Site((11,), (2.0,), 30.0)}


@pytest.fixture
def read(nine_node, tmp_path):
    def sites(text):
        (path := tmp_path / "sites.csv").write_text(text, encoding="utf-8")
        return dict(TollProblem(nine_node, 1, 30, sites=path).sites)

    return sites


@pytest.mark.parametrize("text", [TABLE, TABLE.replace(",", ";").replace(".", ","), f"Our plan\n\n{TABLE}"])
def test_a_table_gives_links_weights_and_caps(read, text):
    assert read(text) == SITES


def test_a_frame_gives_the_same(read, nine_node, tmp_path):
    read(TABLE)
    frame = pd.read_csv(tmp_path / "sites.csv").set_index("site")
    assert dict(TollProblem(nine_node, 1, 30, sites=frame).sites) == SITES


def test_without_a_site_column_each_link_has_its_own_cap(read):
    assert read("link,max_toll\n6,4\n9,\n") == {6: Site((6,), (1.0,), 4.0), 9: Site((9,), (1.0,), 30.0)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,link,max_toll\na,1,4\na,2,5\n", "line 3.*site a already has max_toll 4"),
        ("site,link\na,1\nb,1\n", "line 3: link 1 is already in site a"),
        ("site,link\na,1\na,1\n", "line 3: link 1 is already in site a"),
        ("site,link,weight\na,1,0\n", "line 2.*'weight' must be above 0"),
        ("site,link,weight\na,1,-1\n", "line 2.*'weight' must be above 0"),
        ("site,link,weight\na,1,\n", "line 2: 'weight' is empty"),
        ("site,link\na,1\n,2\n", "line 3: 'site' is empty"),
        ("site,link\nOld town,1\nold  town,2\n", "line 3.*differ only in case, spaces"),
        ("site,link\nbridge.,1\nbridge,2\n", "line 3.*final punctuation"),
        ("site,link\na,99\n", "line 2.*99"),
        ("site,link,max_toll ($)\na,1,4\n", "has a unit"),
        ("site,link,wieght\na,1,2\n", "if the column 'wieght' is the weight"),
        ("cordon,link\na,1\n", "if the column 'cordon' is the site"),
        ("site,link,cap\na,1,2\n", "if the column 'cap' is the max_toll"),
        ('[{"link": 1, "site": "a"}]', "not JSON"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_unread_column_is_noted(read):
    with pytest.warns(UserWarning, match="not used: 'toll', 'road'"):
        read("site,link,toll,road\na,1,2,High Street\n")


def test_a_table_of_no_links_is_noted(read):
    with pytest.warns(UserWarning, match="lets none be tolled"):
        assert read("site,link\n") == {}
