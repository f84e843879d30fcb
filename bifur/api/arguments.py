"""Checks on the arguments that several public functions share."""

from typing import Any

from bifur.errors import InputError
from bifur.model.model import Model
from bifur.results.settings import Settings


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"expected a bifur.Model, not {type(model).__name__}; bifur.load_model reads one from "
            "a file or the catalogue"
        )
    return model


def checked_settings(settings: Any) -> Settings:
    if not isinstance(settings, Settings | None):
        raise InputError(f"expected bifur.Settings, not {settings!r}", ("settings",))
    return settings or Settings()
