"""Simulate thousands of designs of a discrete-event system at once, and choose the best.

model = stdclock.load("testbed.des")
choice = model.best(delta=0.001)
print(choice["buffer"][0], choice.notes[0])
"""

from . import _library
from ._library import Error, InputError, ModelError, OptionError, ResultWarning
from ._results import Results
from ._study import Model, fit, load

__all__ = ["Error", "InputError", "Model", "ModelError", "OptionError", "ResultWarning", "Results", "fit", "load"]
__version__ = _library.text(_library.c.stdclock_version())
