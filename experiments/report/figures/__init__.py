"""One file a figure. To add one, write a function that yields its pictures, and list it here."""

import matplotlib

from ...running.store import Store
from ..comparison import Comparison
from .against_k import figures_against_k
from .against_size import figures_against_size
from .classes import class_figures
from .drawing import STYLE, Picture
from .iterations import iteration_figures
from .profiles import profile_figures
from .progress import progress_figures
from .toll_map import map_figures

# In the order of the page.
FIGURES = (
    profile_figures,
    figures_against_k,
    figures_against_size,
    map_figures,
    class_figures,
    progress_figures,
    iteration_figures,
)


def all_pictures(comparison: Comparison, store: Store) -> list[Picture]:
    with matplotlib.rc_context(STYLE):
        return [picture for draw in FIGURES for picture in draw(comparison, store)]
