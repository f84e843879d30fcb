"""What the layer leaves out is refused by name."""

from typing import Any

from bifur.errors import BifurError


class Unsupported(BifurError, AttributeError):
    def __init__(self, what: str) -> None:
        super().__init__(f"bifur.pycont does not support {what}")


class Partial:
    """A class that refuses, by name, whatever else PyDSTool's class has."""

    def __getattr__(self, name: str) -> Any:
        raise Unsupported(f"{type(self).__name__}.{name}")


class Absent:
    """A name that `import *` must give, so that a script that uses it learns why it stops."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *_: Any, **__: Any) -> Any:
        raise Unsupported(f"PyDSTool's {self._name}")

    def __getattr__(self, name: str) -> Any:
        raise Unsupported(f"PyDSTool's {name if name == '_name' else f'{self._name}.{name}'}")
