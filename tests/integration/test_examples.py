"""The requests in tests/examples/, and the links between the manual's pages."""
import json
import re

import pytest

from harness import ROOT
from harness.command import planned
from harness.rpc import Stub

EXAMPLES = sorted((ROOT / "tests/examples").glob("*.json"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_gives_the_same_plans_by_every_way_in(shared_daemon, path):
    request = json.loads(path.read_text())
    local, over_rest = planned(request), shared_daemon.client.plan(request)
    with Stub(shared_daemon.grpc_address) as stub:
        over_grpc = stub.CreateJob({"job": request, "wait_s": 60})
    assert local["state"] == over_rest["state"] == "succeeded"
    assert [plan["points"] for plan in local["plans"]] == [
        plan["points"] for plan in over_rest["plans"]]
    assert [plan["length_m"] for plan in local["plans"]] == [
        plan.length_m for plan in over_grpc.plans]
    assert all(flown["kept_rules"] for flown in local.get("flown", []))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_links_only_to_what_exists(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
