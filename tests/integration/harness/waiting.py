import time

TIMEOUT_S = 150  # generous, so that a loaded machine fails no test


def eventually(condition, timeout_s=TIMEOUT_S, interval_s=0.03):
    """The first true value that `condition()` gives."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still {value!r} after {timeout_s} s"
        time.sleep(interval_s)
    return value
