import threading

import pytest

from ocpgeo.core.runtime import parallel
from ocpgeo.core.runtime.notices import warn


@pytest.mark.parametrize("cores", [1, 2])
def test_work_done_meanwhile_hands_back_its_result_warnings_and_errors(
    cores, monkeypatch, warnings_given
):
    def work():
        warn("Mind the step.")
        return threading.current_thread()

    monkeypatch.setattr(parallel, "_cores_of_the_machine", lambda: cores)
    with parallel.meanwhile(work) as done:
        assert (done() is threading.current_thread()) == (cores == 1)
    assert warnings_given == ["Mind the step."]
    with pytest.raises(ZeroDivisionError), parallel.meanwhile(lambda: 1 / 0) as done:
        done()
