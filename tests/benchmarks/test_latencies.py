import pytest

from tests.benchmarks.load import latencies


def window(rpm):
    """The port is open for twice its 10 degrees."""
    return 20 / 360 * 60 / rpm


def test_a_change_counts_until_a_result_rests_on_it_or_on_a_later_one():
    speeds = [("F1", 10.0, 0.50), ("F1", 11.0, 0.51), ("F1", 12.0, 0.52), ("F2", 10.0, 0.52)]
    windows = [
        ("F1", 10.1, window(0.49)),  # from a reading before the first change
        ("F1", 10.7, window(0.50)),
        ("F1", 12.4, window(0.52)),  # 0.51 was overtaken
    ]
    assert list(latencies(speeds, windows)) == pytest.approx([0.7, 1.4, 0.4])
