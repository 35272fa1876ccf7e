"""One file a table. To add one, write a function from a `Comparison` to a `Table`, and list it here."""

from dataclasses import replace

from ..captions import origin_note, sentences, settings_note, warnings_note
from ..comparison import Comparison, by_objective
from ..layout.table import Table
from .answer import answer_table
from .classes import class_table
from .flags import flag_table
from .paired import paired_table
from .paper import paper_table
from .published import published_table
from .results import result_table
from .summary import summary_table
from .targets import target_table
from .toll_gaps import toll_gap_table
from .tolls import toll_table

# In the order of the page.
TABLES = (
    answer_table,
    flag_table,
    summary_table,
    target_table,
    toll_gap_table,
    paper_table,
    published_table,
    result_table,
    paired_table,
    toll_table,
    class_table,
)


def all_tables(comparison: Comparison) -> list[Table]:
    """Those that have any rows, for each objective."""
    tables = []
    for part, name_suffix, title_suffix in by_objective(comparison):
        # A table is often copied alone, so each says this again.
        warnings, conditions = warnings_note(part), sentences(settings_note(part), origin_note(part.contents.runs))
        for make in TABLES:
            if (table := make(part)).rows:
                caption = sentences(warnings, table.caption, conditions)
                name, title = table.name + name_suffix, table.title + title_suffix
                tables.append(replace(table, name=name, title=title, caption=caption, legend=table.caption))
    return tables
