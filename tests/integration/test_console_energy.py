"""Energy, landing sites and escapes in the console, in headless Chromium."""

from harness import eventually
from test_console import browser, page, plan_route  # noqa: F401
from test_console_wind import profile_text


def count(console, selector):
    return console.evaluate(f"document.querySelectorAll('{selector}').length")


def test_a_battery_and_a_rally_file_give_a_plan_with_escapes(page, client, tmp_path):  # noqa: F811
    path = tmp_path / "field.ral"
    path.write_text("RALLY\t46.803\t9.812\t50\t0\t0\t0\n")
    page.add_file(path)
    page.await_text("#sites", "field.ral:1")
    page.evaluate("document.querySelector('#battery').open = true")
    for name, value in {"capacity_wh": "12", "mass_kg": "5", "cruise_w": "200"}.items():
        page.type(f"[name={name}]", value)
    page.click("[name=escapes]")
    plan_route(page)
    eventually(lambda: "Wh left" in profile_text(page) and "reserve 2 Wh" in profile_text(page))
    plan = client.finished(client.list("/v1/jobs", "jobs")[0]["id"])["plans"][0]
    assert {escape["site_id"] for escape in plan["escapes"]} == {"field.ral:1"}
    assert f"{round(plan['points'][-1]['remaining_wh'])} Wh left" in profile_text(page)
    assert "no return" in profile_text(page) and count(page, ".site.no-return") == 1
    assert count(page, ".site") == 2
