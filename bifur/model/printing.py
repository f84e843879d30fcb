"""An expression tree as text that reads back to the same value."""

from collections.abc import Mapping

from bifur.model.size_limits import check_extent
from bifur.model.tree import Apply, Name, Number, Tree, extent

# How tightly a piece of text holds together.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def text_of(
    tree: Tree, names: Mapping[str, str] | None = None, forms: Mapping[str, str] | None = None
) -> str:
    """The tree as text. `names` replaces names, and `forms` has templates by operation."""
    check_extent(*extent(tree, {}))
    return _Printer(names or {}, forms or {}).part(tree, _SUM)


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


class _Printer:
    def __init__(self, names: Mapping[str, str], forms: Mapping[str, str]) -> None:
        self.names, self.forms = names, forms

    def part(self, tree: Tree, needed: int) -> str:
        if isinstance(tree, Name):
            return self.names.get(tree.name, tree.name)
        if isinstance(tree, Number):
            text, strength = number_text(tree.value), _SUM if tree.value < 0 else _ATOM
        else:
            text, strength = self.applied(tree)
        return text if strength >= needed else f"({text})"

    def applied(self, node: Apply) -> tuple[str, int]:
        operation, parts = node.operation, node.arguments
        if operation in self.forms:
            return self.forms[operation].format(*[self.part(p, _SUM) for p in parts]), _ATOM
        if operation in ("sum", "product"):
            is_sum = operation == "sum"
            inverse, signs = ("negative", (" + ", " - ")) if is_sum else ("reciprocal", "*/")
            strength = _SUM if is_sum else _PRODUCT
            pieces = [self.part(parts[0], strength)]
            for part in parts[1:]:
                if isinstance(part, Apply) and part.operation == inverse:
                    pieces += [signs[1], self.part(part.arguments[0], strength + 1)]
                else:
                    pieces += [signs[0], self.part(part, strength + 1)]
            return "".join(pieces), strength
        if operation in ("negative", "reciprocal"):
            prefix = "-" if operation == "negative" else "1/"
            return prefix + self.part(parts[0], _POWER), _PRODUCT
        if operation == "pow":
            return f"{self.part(parts[0], _ATOM)}^{self.part(parts[1], _ATOM)}", _POWER
        texts = [self.part(part, _SUM) for part in parts]
        if operation in ("<", "<="):
            return f"({texts[0]} {operation} {texts[1]})", _ATOM
        return f"{operation}({', '.join(texts)})", _ATOM
