"""Model checking of Markov chains, with proved bounds on every number and exact verdicts.

>>> import iba
>>> model = iba.parse("dtmc module m x : [0..2]; [] x<2 -> 0.1:(x'=x+1) + 0.9:true; endmodule")
>>> [answer] = model.check("P=? [ F<=2 x=2 ]", exact=True)
>>> answer.exact
Fraction(1, 100)

Start at `load`, `parse` or `from_matrix`, which give a `Model`. An `Automaton` can be checked on
one, and combined with others. Whatever may take long also takes the keywords of `Resources`,
releases the GIL, and stops on Ctrl-C.
"""

from . import _native
from ._answers import Answer, Answers
from ._automaton import Automaton, Edge, bound, complement, disambiguate, intersection, union
from ._errors import Error, InputError, InputWarning, LimitError, UnsupportedError
from ._matrix import from_matrix
from ._model import Description, Model, load, parse
from ._request import Options
from ._running import Progress, Resources

__version__ = _native.VERSION

__all__ = [
    "Answer",
    "Answers",
    "Automaton",
    "Description",
    "Edge",
    "Error",
    "InputError",
    "InputWarning",
    "LimitError",
    "Model",
    "Options",
    "Progress",
    "Resources",
    "UnsupportedError",
    "bound",
    "complement",
    "disambiguate",
    "from_matrix",
    "intersection",
    "load",
    "parse",
    "union",
]

# Tracebacks then name no private module.
for _class in (Error, InputError, InputWarning, LimitError, UnsupportedError):
    _class.__module__ = __name__
