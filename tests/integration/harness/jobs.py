"""Helpers for tests that catch a job while it runs."""

from .requests import circle, flight, job


def endless_job():
    """Keeps a worker busy until it is stopped."""
    return job(flight(), zones=[circle("in-the-way", 1000, 0, 200)], planner="rrt_star",
               planner_options={"min_iterations": 1_000_000, "max_iterations": 1_000_000},
               time_limit_ms=600_000)


def state_of(client, job_id):
    return client.get(f"/v1/jobs/{job_id}").expect(200, 202)["state"]


def attempt_of(client, job_id):
    """Which attempt is running, or None."""
    answer = client.get(f"/v1/jobs/{job_id}").expect(200, 202)
    return answer["attempts"] if answer["state"] == "running" else None


def count_finishes(database):
    """From now on the table `finishes` gets a row whenever a job's end is written."""
    database.query("""
        CREATE TABLE finishes (job_id uuid);
        CREATE FUNCTION note_finish() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN INSERT INTO finishes VALUES (NEW.id); RETURN NULL; END';
        CREATE TRIGGER note_finish AFTER UPDATE ON jobs FOR EACH ROW
            WHEN (NEW.finished_at IS NOT NULL) EXECUTE FUNCTION note_finish()""")


def finishes(database):
    """How often each job has finished."""
    return dict(database.query("SELECT job_id, count(*) FROM finishes GROUP BY job_id"))
