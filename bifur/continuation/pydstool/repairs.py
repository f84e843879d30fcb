"""What PyDSTool 0.91 needs in order to import on a current Python and NumPy.

These changes are global, so only the child process may make them.
"""

import builtins
import importlib
import sys
import sysconfig
import types
from typing import Any

import numpy
import scipy
import scipy.special

_NUMPY_NAMES = {
    "Inf": numpy.inf, "NaN": numpy.nan, "sometrue": numpy.any, "alltrue": numpy.all,
    "float_": numpy.float64, "complex_": numpy.complex128, "product": numpy.prod,
    "mat": numpy.asmatrix, "int": int, "float": float, "complex": complex, "int0": numpy.intp,
}  # fmt: skip
_SPECIAL_NAMES = ("sph_harm", "lpmn", "clpmn", "lpn", "lqmn", "lqn", "btdtr", "btdtri", "sph_jn")


def _unavailable(*_: Any, **__: Any) -> Any:
    raise NotImplementedError("this part of PyDSTool needs a module that Python has removed")


def _stand_in(name: str, **members: Any) -> None:
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update(members)
    parent, _, child = name.rpartition(".")
    if parent:
        setattr(sys.modules[parent], child, module)


def _supply(module: types.ModuleType, members: dict[str, Any]) -> None:
    for name, member in members.items():
        if name not in vars(module):
            setattr(module, name, member)


def _share_locals(module: types.ModuleType) -> None:
    """Since Python 3.13, `locals()` in a function no longer shows what `exec` defined there."""
    defined: dict[str, Any] = {}

    def execute(code: Any, *scopes: Any) -> None:
        caller = sys._getframe(1)
        defined.update(caller.f_locals)
        builtins.exec(code, *(scopes or (caller.f_globals, defined)))  # noqa: S102

    vars(module).update(exec=execute, locals=lambda: defined)


def import_pydstool() -> Any:
    build = {"setup": _unavailable, "Extension": _unavailable}
    _stand_in("parser", expr=_unavailable)
    _stand_in("symbol", sym_name={})
    _stand_in("distutils")
    _stand_in("distutils.core", **build)
    _stand_in("distutils.util", get_platform=sysconfig.get_platform)
    _stand_in("distutils.sysconfig", get_python_inc=lambda *_: sysconfig.get_path("include"))
    _stand_in("numpy.distutils")
    _stand_in("numpy.distutils.core", **build)
    _stand_in("numpy.distutils.misc_util", get_shared_lib_extension=lambda *_, **__: ".so")
    _supply(numpy, _NUMPY_NAMES)
    _supply(scipy, {name: getattr(numpy, name) for name in ("sign", "mod", "polyfit")})
    _supply(scipy, {"who": _unavailable})
    _supply(scipy.special, dict.fromkeys(_SPECIAL_NAMES, _unavailable))
    package = importlib.import_module("PyDSTool")
    # PyCont raises this error without having imported it.
    for name in "Continuation", "BifPoint":
        module = sys.modules[f"PyDSTool.PyCont.{name}"]
        _supply(module, {"PyDSTool_ExistError": package.PyDSTool_ExistError})
    if sys.version_info >= (3, 13):
        _share_locals(sys.modules["PyDSTool.Generator.ODEsystem"])
    return package
