"""What is asked: networks, demand, toll problems, solutions and their files."""

from .catalog.names import load_instance
from .classes import DriverClass
from .contract.budget import Budget
from .contract.solution import Solution, Status
from .demand import Demand
from .errors import InputError
from .formats.output.links import link_table, write_links
from .formats.output.tntp_writing import write_tntp
from .formats.toll_files import read_candidates, read_tolls
from .instance import Instance
from .network import Network
from .scope import Site
from .sites import cordon
from .toll_problem import TollProblem

__all__ = [
    "Budget",
    "Demand",
    "DriverClass",
    "InputError",
    "Instance",
    "Network",
    "Site",
    "Solution",
    "Status",
    "TollProblem",
    "cordon",
    "link_table",
    "load_instance",
    "read_candidates",
    "read_tolls",
    "write_links",
    "write_tntp",
]
