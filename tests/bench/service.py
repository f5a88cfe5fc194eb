#!/usr/bin/python3
"""What the daemon adds to planning, on a database that waits for the disk.

    tests/bench/service.py [overhead] [throughput] [zones] [tiles] [memory]

Wall times need a quiet machine. Processor times are the daemon's and PostgreSQL's together.
"""

import json
import os
import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness import HOME, Daemon, Postgres, flight, job  # noqa: E402
from harness.tables import print_table  # noqa: E402
from oracle import Grid  # noqa: E402

CLIENTS = 16
SMALL_JOB = json.dumps(job()).encode()


def cpu_ms(pid):
    """Of a process and of its children, running or ended."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except OSError:
        return 0
    ticks = sum(map(int, fields[11:15]))
    return ticks * 1000 / os.sysconf("SC_CLK_TCK") + sum(map(cpu_ms, children))


class Bench:
    def __init__(self, postgres, daemon):
        self.postgres, self.daemon, self.client = postgres, daemon, daemon.client

    def cpu_ms(self):
        return cpu_ms(self.postgres.process.pid) + cpu_ms(self.daemon.process.pid)

    def time_job(self, request):
        """Milliseconds until the whole answer has come, and how many of them were planning."""
        began = time.perf_counter()
        response = self.client.post("/v1/jobs", request, {"Content-Type": "application/json"},
                                    wait=60)
        elapsed_ms = (time.perf_counter() - began) * 1000
        assert response.expect(200)["state"] == "succeeded", response.json
        return elapsed_ms, response.json["compute_ms"]

    def run_small_jobs(self, count):
        """Jobs a second, and processor milliseconds a job."""
        began, cpu_before = time.perf_counter(), self.cpu_ms()
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(lambda _: [self.time_job(SMALL_JOB) for _ in range(count // CLIENTS)],
                          range(CLIENTS)))
        return count / (time.perf_counter() - began), (self.cpu_ms() - cpu_before) / count

    def add_terrain(self, grid):
        with tempfile.TemporaryDirectory() as folder:
            self.client.add_terrain(grid.write(Path(folder) / "tile.tif"))


@contextmanager
def fresh(postgres, *flags):
    with Daemon(*flags, database=postgres.database()) as daemon:
        yield Bench(postgres, daemon)


def overhead(postgres, count=500):
    rows = []
    with fresh(postgres) as bench:
        bench.add_terrain(Grid.hills(**HOME, seed=1, samples=601))
        for name, request in [
            ("2 km, flat", job()),
            ("20 km, hills", job(flight((-10_000, 0), (10_000, 0)), flat_terrain_m=None)),
        ]:
            cpu_before = bench.cpu_ms()
            runs = [bench.time_job(request) for _ in range(count)]
            added_ms = [total - planning for total, planning in runs]
            rows.append([name, median(run[1] for run in runs), median(added_ms),
                         quantiles(added_ms, n=20)[-1], (bench.cpu_ms() - cpu_before) / count])
    print_table(f"One job at a time with ?wait=, {count} times",
                ["Job", "Planning, ms", "Added, median ms", "Added, p95 ms", "Processor ms"], rows)


def throughput(postgres, count=8000):
    with fresh(postgres) as bench:
        print_table(f"{count:,} small jobs from {CLIENTS} clients with ?wait=",
                    ["Jobs a second", "Processor ms a job"], [bench.run_small_jobs(count)])


def scattered_zones(count):
    """Masts over 3 by 3 degrees, on a lattice that leaves the stops of the jobs free."""
    spots = random.Random(1).sample(range(400 * 400), count)
    return [{"id": f"mast-{spot}",
             "circle": {"lat": 45 + spot // 400 * 0.0075, "lon": 8 + spot % 400 * 0.0075,
                        "radius_m": 40}} for spot in spots]


def job_between_masts(row, col):
    start, goal = ({"lat": 45 + (row + step + 0.5) * 0.0075, "lon": 8 + (col + step + 0.5) * 0.0075,
                    "alt_m": 80, "alt_ref": "agl"} for step in (0, 4))
    return job(flight(start, goal))


def zones(postgres, jobs=300):
    rows = []
    for count in (1000, 10_000, 100_000):
        with fresh(postgres) as bench:
            body = json.dumps({"zones": scattered_zones(count)}).encode()
            began = time.perf_counter()
            assert bench.client.post("/v1/zones", body, name="masts.json").status == 201
            import_s = time.perf_counter() - began
            import_mib = bench.daemon.memory_mib("VmHWM")
            bench.daemon.stop()
            bench.daemon.start()
            bench = Bench(postgres, bench.daemon)
            places, cpu_before = random.Random(2), bench.cpu_ms()
            runs = [bench.time_job(job_between_masts(places.randrange(390), places.randrange(390)))
                    for _ in range(jobs)]
            rows.append([f"{count:,}", import_s, import_mib, median(run[0] for run in runs),
                         (bench.cpu_ms() - cpu_before) / jobs, bench.daemon.memory_mib("VmHWM")])
    print_table(f"Stored zones, and {jobs} jobs of 4 km at random places among them",
                ["Zones", "Import, s", "Import, peak MiB", "Job, median ms", "Processor ms",
                 "Jobs, peak MiB"], rows)


def tiles(postgres, cache_mib=64):
    homes = [{"lat": 40.5 + i // 10, "lon": 0.5 + i % 10} for i in range(100)]
    with fresh(postgres, "--terrain-cache-mib", cache_mib) as bench:
        grid = Grid.hills(**HOME, seed=1, samples=1201)
        for home in homes:
            grid.west, grid.north = home["lon"] - 0.5, home["lat"] + 0.5
            bench.add_terrain(grid)
        bench.daemon.stop()
        bench.daemon.start()
        bench = Bench(postgres, bench.daemon)
        rows = [["None", "", 0, 0.0, bench.daemon.memory_mib("VmHWM")]]
        for name, visited in [("100 on one tile", homes[:1] * 100), ("3 on each tile", homes * 3)]:
            runs = [bench.time_job(job(flight(home=home), flat_terrain_m=None)) for home in visited]
            rows.append([name, median(run[0] for run in runs),
                         int(bench.client.metric("talweg_tile_loads_total")),
                         bench.client.metric("talweg_terrain_cache_bytes") / 2**20,
                         bench.daemon.memory_mib("VmHWM")])
    print_table(f"100 stored tiles of 1201 x 1201 samples, with a cache of {cache_mib} MiB",
                ["Jobs", "Median ms", "Tiles loaded", "Cache MiB", "Peak MiB"], rows)


def memory(postgres, step=10_000):
    with fresh(postgres) as bench:
        rows = [[f"{done:,}", *bench.run_small_jobs(step), bench.daemon.memory_mib()]
                for done in range(step, 5 * step + 1, step)]
    print_table("Memory over many small jobs",
                ["Jobs", "Jobs a second", "Processor ms a job", "Resident MiB"], rows)


def main():
    parts = {part.__name__: part for part in (overhead, throughput, zones, tiles, memory)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    with Postgres(durable=True) as postgres:
        for name in sys.argv[1:] or parts:
            parts[name](postgres)


if __name__ == "__main__":
    main()
