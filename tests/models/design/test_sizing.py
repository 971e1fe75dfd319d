import math
from math import radians

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.design.sizing import Frame, StageTimes, balanced_setting, obstacle, rate
from models.errors import ModelError

FRAME = Frame(24, radians(3), radians(50), slowest=0.1 / 60, fastest=2 / 60)
TIMES = st.builds(
    StageTimes, st.floats(1, 500), st.just(0.0) | st.floats(1, 500), st.floats(1, 500)
)


@given(TIMES, st.floats(90, 280))
def test_a_balanced_setting_fills_the_circle_and_gives_each_stage_its_time(times, most):
    setting = balanced_setting(times, FRAME, radians(most))
    angles = setting.form, setting.pre_dry, setting.wash, setting.dry, setting.dead
    turning = math.tau * setting.speed
    assert sum(angles) == pytest.approx(math.tau)
    assert min(angles) >= 0
    assert (setting.form, setting.wash) == pytest.approx(
        (turning * times.form, turning * times.wash)
    )
    assert setting.dry >= turning * times.dry * (1 - 1e-9)
    assert setting.immersion <= radians(most) + 1e-9
    assert setting.speed <= FRAME.fastest


@given(TIMES, st.floats(30, 200))
def test_no_level_beats_the_balanced_one_and_rating_that_level_gives_it_back(times, immersion):
    best = balanced_setting(times, FRAME, radians(200))
    assert rate(times, FRAME, radians(immersion)).setting.speed <= best.speed * (1 + 1e-9)
    assert rate(times, FRAME, best.immersion).setting == pytest.approx(best)


def test_a_rating_by_hand():
    # Forming has 150 - 10.5 deg for 100 s, washing 60 deg for 80 s, drying 40 deg for 20 s.
    rating = rate(StageTimes(100, 80, 20), FRAME, radians(150), None, (radians(60), radians(40)))
    assert [360 * speed for speed in rating.allowed.values()] == pytest.approx([1.395, 0.75, 2, 12])
    assert rating.limit == "wash zone"
    assert rating.setting.form == pytest.approx(radians(75))


def test_a_cake_that_forms_within_one_cell_is_an_obstacle():
    times = StageTimes(0.5, 0, 1)
    assert "less than one cell" in obstacle(balanced_setting(times, FRAME, 3), times, FRAME)


@pytest.mark.parametrize(("immersion", "cause"), [(8, "so low"), (320, "do not fit")])
def test_a_level_that_leaves_no_zone_is_refused(immersion, cause):
    with pytest.raises(ModelError, match=cause):
        rate(StageTimes(100, 80, 20), FRAME, radians(immersion))
