import numpy as np
import pytest

from nexica import InputError
from nexica.evaluation.study.parts import Parts


def stored(folder, inputs, value):
    return Parts(folder).get(inputs, lambda: {"value": np.array(value)})["value"]


def test_a_part_comes_back_for_the_same_inputs_only(tmp_path):
    assert stored(tmp_path, ["a", np.arange(4)], 1) == 1
    assert stored(tmp_path, ["a", np.arange(4)], 2) == 1
    assert stored(tmp_path, ["b", np.arange(4)], 3) == 3
    assert stored(tmp_path, ["a", np.arange(4).reshape(2, 2).T], 4) == 4


@pytest.mark.parametrize("n_bytes", [0, 3, 100, -5])
def test_a_damaged_part_is_computed_again(tmp_path, n_bytes):
    stored(tmp_path, ["a"], 1)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:n_bytes])
    assert stored(tmp_path, ["a"], 2) == 2


def test_parts_of_a_newer_format_are_refused(tmp_path):
    (tmp_path / "v99-00.npz").touch()
    with pytest.raises(InputError, match="format 99"):
        Parts(tmp_path)
