import subprocess

import pytest

from ocpgeo.pipeline import warm_up


@pytest.mark.slow
def test_each_helper_runs_its_toy_problem_to_the_end(monkeypatch):
    def start(command, **options):
        started.append(real_popen(command, **options))
        return started[-1]

    started, real_popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(warm_up, "_is_stored", lambda kernel: False)
    monkeypatch.setattr(warm_up, "core_count", lambda: 2)
    monkeypatch.setattr(warm_up, "__name__", "__main__")  # as when make runs it
    warm_up.start_compiling.__wrapped__()
    warm_up.finish_compiling()
    assert [helper.wait() for helper in started] == [0, 0]
