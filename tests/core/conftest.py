import pytest

from nexica.core import bits, contiguous, estimates, intersections
from nexica.core.links import joint_fit, pooled_tests, sides


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Make every driver cut even a small input into many blocks."""
    monkeypatch.setattr(contiguous, "BLOCK_VALUES", 100)
    monkeypatch.setattr(bits, "BLOCK_WORDS", 4)
    monkeypatch.setattr(estimates, "BLOCK_SIZE", 37)
    monkeypatch.setattr(intersections, "BLOCK_LOADS", 1000)
    monkeypatch.setattr(intersections, "INDEX_SPAN", 50)
    monkeypatch.setattr(sides, "BLOCK_CELLS", 200)
    monkeypatch.setattr(pooled_tests, "BLOCK_CELLS", 200)
    monkeypatch.setattr(joint_fit, "EFFECTS_PER_BLOCK", 2)


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.kernel)
