"""What public calls make of an instance or a problem. All the code behind them takes only that, and checks nothing."""

from .domain import TollDomain
from .instance import PreparedInstance, prepare
from .problem import PreparedProblem, for_method, prepare_problem
from .reference import Reference

__all__ = ["PreparedInstance", "PreparedProblem", "Reference", "TollDomain", "for_method", "prepare", "prepare_problem"]
