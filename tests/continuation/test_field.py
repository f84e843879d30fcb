"""Only `Field` changes a model's constants."""

import numpy as np
import pytest

import bifur
from bifur.continuation.faces import Faces
from bifur.dynamics import system_of


def plane_system(**equations):
    model = bifur.Model(equations, {"p": 1, "q": 2})
    return system_of(model, "p", (0.5, 2), second="q", second_span=(0, 3))


def test_others_cannot_write_to_the_constants():
    with pytest.raises(ValueError, match="read-only"):
        plane_system(x="p*q - x").field.constants[0] = 5.0


def test_a_row_with_its_own_constants_leaves_no_trace():
    field, u = plane_system(x="p*q - x").field, np.array([[1.0, 1.0]])
    row = field.with_constants(u, np.array([7.0]))
    assert (field.outputs(row)[0, 0], field.rates(row)[0].item()) == (6.0, 6.0)
    assert (field.constants.tolist(), field.rates(u)[0].item()) == ([2.0], 1.0)


def test_a_change_reaches_the_equations_with_their_past():
    system = plane_system(x="p*q - x(t - 1)")
    delayed = system.lags.field
    system.set_second(3.0)
    assert delayed.rates(np.array([[0.0, 1.0, 1.0]]))[0][0, 0] == 2.0


def test_a_face_does_not_depend_on_where_the_second_parameter_has_moved():
    system = plane_system(x="q - p*x")
    faces = Faces(system)
    system.set_second(0.0)
    assert faces.holding(()).present == (0,)
    assert system.field.constants.tolist() == [0.0]
