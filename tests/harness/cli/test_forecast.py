import pytest

from platecheck.cli.forecast import Forecast, StepName


@pytest.mark.parametrize("slowness", [0.5, 1, 3])
def test_the_forecast_learns_the_pace_of_the_machine(slowness):
    forecast = Forecast(cores=1)
    steps = [StepName("library", str(number)) for number in range(10)]
    for step in steps:
        forecast.expect(step, 100)
    for step in steps[:6]:
        forecast.advance(100 * slowness, [step])
        forecast.finish(step)
    assert forecast.seconds() == pytest.approx(400 * slowness, rel=0.1)


def test_a_library_that_has_failed_takes_no_more_time():
    forecast = Forecast(cores=1)
    forecast.expect(StepName("failed", "compile"), 500)
    forecast.expect(StepName("sound", "compile"), 70)
    forecast.drop("failed")
    assert forecast.seconds() == pytest.approx(70)
