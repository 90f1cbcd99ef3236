import subprocess
import sys
import time

import pytest


@pytest.fixture
def python(tmp_path):
    """Start Python with these arguments, in a session of its own; whatever still runs is ended afterwards."""
    started = []

    def start(*arguments, output=subprocess.PIPE):
        command = [sys.executable, *map(str, arguments)]
        started.append(
            subprocess.Popen(
                command, stdout=output, stderr=output, text=True, cwd=tmp_path, start_new_session=True
            )
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def wait_for():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return wait
