"""Models with jobs, through the Python package."""

import math

import pandas
import pytest
import stdclock

DESK = """
design n in 1..2
resource desk servers n
process caller rate 0.5 { use desk for exponential(mean = 1) }
measure late = share(desk.wait > 1)
measure slow = quantile(desk.wait, 0.9)
measure callers = 1000 * count(caller) / elapsed
"""


def test_shares_and_quantiles_agree_with_the_closed_form():
    results = stdclock.load(DESK).run(set={"n": 1}, time=1e6, confidence=0.999999)
    for measure, truth in ("late", 0.5 * math.exp(-0.5)), ("slow", 2 * math.log(5)):
        assert abs(results[measure][0] - truth) < results[f"{measure}_half_width"][0] < 0.1 * truth


@pytest.mark.filterwarnings("ignore::stdclock.ResultWarning")
def test_a_trace_is_a_table_of_the_run(tmp_path):
    results = stdclock.load(DESK).run(set={"n": 2}, time=1000, warmup=0, trace=tmp_path / "t.csv")
    trace = pandas.read_csv(tmp_path / "t.csv")
    assert list(trace) == ["time", "event", "job", "process", "resource", "state"]
    assert (trace["event"] == "start").sum() == pytest.approx(results["callers"][0])


def test_a_trace_does_not_overwrite_the_model(tmp_path):
    path = tmp_path / "desk.des"
    path.write_text(DESK)
    with pytest.raises(stdclock.OptionError, match="would overwrite"):
        stdclock.load(path).run(trace=path)
    assert path.read_text() == DESK
