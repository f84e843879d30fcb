"""Limits on a model, far above real use. They keep a faulty or hostile one from hanging bifur."""

from bifur.errors import InputError

MAX_FILE_BYTES = 4_000_000
MAX_TOML_BYTES = 1_000_000
MAX_VARIABLES = 1000
# Also low enough for Python's stack.
MAX_NESTING = 60
# Of all equations together, with their definitions and functions written out.
MAX_NODES = 120_000
MAX_DEPTH = 250
# Of a name, with its arguments where it is defined. The patterns that read those are not linear.
MAX_NAME_LENGTH = 500
# A greater power is taken in floats: written out, it has too many factors or digits.
MAX_EXACT_EXPONENT = 64


def check_text(text: str) -> None:
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"a model's text may have at most {MAX_FILE_BYTES:,} characters")


def check_extent(nodes: int, depth: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"written out, the equations have more than {MAX_NODES:,} terms")
    if depth > MAX_DEPTH:
        raise InputError(f"written out, this nests more than {MAX_DEPTH} operations deep")
