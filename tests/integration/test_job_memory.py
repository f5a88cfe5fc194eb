"""A job's flights share one memory budget, and a job that is stopped does no more work."""

import pytest

from harness import eventually, flight, job
from harness.jobs import state_of

LIMIT_MIB = 96


def long_flights(count):
    """Each has 100,000 points, which take about 4 MiB to hold and 30 MiB to store."""
    return job(*(flight((0, 150 * i), (100_000, 150 * i), vehicle_id=str(i)) for i in range(count)),
               sample_spacing_m=1, time_limit_ms=600_000)


@pytest.mark.parametrize("count, state", [
    (2, "succeeded"), (6, "failed"), (1000, "failed")], ids=["fits", "storing", "planning"])
def test_a_job_stays_within_its_memory(start_daemon, count, state):
    daemon = start_daemon("--job-memory-mib", LIMIT_MIB)
    daemon.client.plan(job())
    before_mib = daemon.memory_mib()
    job_id = daemon.client.submit(long_flights(count))
    finished = eventually(lambda: daemon.logged("job_finished")[1:], timeout_s=300)[0]
    assert daemon.memory_mib("VmHWM") - before_mib < 1.25 * LIMIT_MIB
    assert finished["state"] == state
    if state == "failed":
        assert daemon.client.finished(job_id)["reason"]["code"] == "out_of_memory"


def test_a_cancelled_fleet_plans_no_more_flights(start_daemon):
    daemon = start_daemon("--job-memory-mib", 4096, "--workers", 1)
    client, before_mib = daemon.client, daemon.memory_mib()
    job_id = client.submit(long_flights(1000))
    eventually(lambda: daemon.memory_mib() > before_mib + 50)
    client.delete(f"/v1/jobs/{job_id}").expect(200)
    cancelled_mib = daemon.memory_mib("VmHWM")
    assert client.plan(job())["state"] == "succeeded"
    assert state_of(client, job_id) == "cancelled"
    # Left to run, it would have grown by 4,000 MiB.
    assert daemon.memory_mib("VmHWM") < cancelled_mib + 400
