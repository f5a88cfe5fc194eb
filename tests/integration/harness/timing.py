"""Processor time, which a busy machine disturbs less than the clock."""

import resource

from .command import planned


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_plan(request, *flags):
    """The Job, and the processor seconds that `talweg plan` took from start to exit."""
    before_s = children_cpu_s()
    job = planned(request, *flags)
    return job, children_cpu_s() - before_s
