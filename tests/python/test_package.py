"""The Python package, as installed from its wheel."""

import os
import signal
import threading
from pathlib import Path

import numpy as np
import pandas
import pytest
import stdclock

ROOT = Path(os.environ["STDCLOCK_ROOT"])
QUEUE = stdclock.load(ROOT / "models" / "mm1k.des")


def loss(rho, capacity):
    return (1 - rho) * rho**capacity / (1 - rho ** (capacity + 1))


def test_columns_are_numpy_arrays_and_agree_with_the_closed_form():
    results = QUEUE.run(set={"capacity": range(1, 6), "rho": [0.5, 0.9]}, confidence=0.999999)
    assert len(results) == 10 and results.info["method"] == "sc"
    assert np.all(abs(results["loss"] - loss(results["rho"], results["capacity"])) < results["loss_half_width"])
    assert list(results.to_pandas()) == results.columns


def test_designs_go_in_as_columns_with_their_labels():
    designs = {"capacity": np.array([3, 1]), "rho": [0.25, 1.234], "name": ['=a,"b"', "é"]}
    for table in designs, pandas.DataFrame(designs), QUEUE.exact(designs=designs):
        results = QUEUE.exact(designs=table)
        assert np.allclose(results["loss"], [loss(0.25, 3), loss(1.234, 1)])
        assert list(results["name"]) == designs["name"]


def test_an_array_is_a_tuple_or_a_matrix():
    testbed = stdclock.load((ROOT / "models" / "testbed.des").read_text())
    choice = testbed.best(delta=0.0002)
    assert choice["buffer"][0].tolist() == [2, 4, 2, 4, 4, 4] and "95% confidence" in choice.notes[0]
    for options in {"set": {"buffer": (2, 4, 2, 4, 4, 4)}}, {"designs": {"buffer": choice["buffer"][:1]}}:
        assert testbed.exact(**options)["loss"][0] == pytest.approx(0.095081, abs=1e-6)


def test_a_fit_predicts_and_is_saved(tmp_path):
    fitted = stdclock.fit(QUEUE.exact(set={"capacity": range(1, 13)}), "loss", kind="rational")
    fitted.write(tmp_path / "saved.json", "metamodel")
    with pytest.warns(stdclock.ResultWarning, match="extrapolated"):
        predicted = stdclock.fit(tmp_path / "saved.json", predict={"capacity": [50]})
    assert 0.5 < predicted["loss"][0] / loss(0.8, 50) < 2


def test_errors_are_exceptions_and_warnings_are_warnings():
    with pytest.raises(stdclock.ModelError, match="model:2:"):
        stdclock.load("event a rate 1 { }\nmeasure m = = 1")
    with pytest.raises(stdclock.InputError):
        stdclock.load("missing.des")
    with pytest.raises(stdclock.OptionError, match="did you mean 'time'"):
        QUEUE.run(tim=1)
    with pytest.warns(stdclock.ResultWarning) as seen:
        QUEUE.run(time=1)
    assert seen[0].filename == __file__


def test_other_threads_run_and_ctrl_c_stops_it(tmp_path, monkeypatch):
    # A shell starts a job in the background with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    pipe = tmp_path / "kernel"
    os.mkfifo(pipe)
    monkeypatch.setenv("STDCLOCK_KERNEL_FILE", str(pipe))

    def interrupt():
        # The run writes its kernel to the pipe, so it has begun once that is read.
        pipe.read_text()
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        QUEUE.run(time=1e13)


def test_the_public_names_stay():
    wanted = [
        line.split()[1]
        for line in (ROOT / "tests" / "surface.txt").read_text().splitlines()
        if line.startswith("python")
    ]
    owners = {"": stdclock, "Model": QUEUE, "Results": QUEUE.exact(set={"capacity": 1})}
    present = [
        f"{owner}.{name}".lstrip(".") for owner, value in owners.items() for name in dir(value) if name[0] != "_"
    ]
    assert sorted(present) == sorted(wanted)
