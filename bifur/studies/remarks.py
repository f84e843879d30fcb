"""What the user should know about a result."""


class Remarks:
    """One remark per topic, however often the topic comes up."""

    def __init__(self) -> None:
        self._texts: dict[object, str] = {}
        self.on_model: list[str] = []
        self.complete = True

    def copy(self) -> "Remarks":
        """Those on the model stay shared."""
        other = Remarks()
        other._texts, other.on_model, other.complete = (
            dict(self._texts),
            self.on_model,
            self.complete,
        )
        return other

    def add(self, text: str, topic: object = None) -> None:
        self._texts.setdefault(topic or text, text)

    def add_on_model(self, text: str) -> None:
        """Add a remark about the equations, which a plane repeats from a slice."""
        self.on_model.append(text)
        self.add(text)

    def add_failure(self, text: str) -> None:
        """Something may be missing from the result."""
        self.complete = False
        self.add(text)

    @property
    def texts(self) -> list[str]:
        return list(self._texts.values())


def listed(items: list[str], limit: int = 4, separator: str = ", ") -> str:
    rest = len(items) - limit
    return separator.join(items[:limit]) + (f" and {rest} more" if rest > 0 else "")
