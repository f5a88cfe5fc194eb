// The current job: its progress, its plans or why there are none, its exports and its commit.
import { call, send } from "./api.js";
import {
  attempt,
  byId,
  colour,
  el,
  formatDistance,
  formatDuration,
  formatEnum,
  notify,
} from "./dom.js";
import { addFlights } from "./flights.js";
import { L, map, routeLayer, showBounds, toLatLng, toLine } from "./map.js";
import { permitOffer, permitsUsed } from "./permits.js";
import { hideProfile, showProfile } from "./profile.js";
import { formatError, tubeLayer } from "./tube.js";
import { searchFacts, searchLayers } from "./search-result.js";
import { zoneLayer } from "./zones.js";
import { siteMarker } from "./sites.js";

const POLL = { wait: 1 };
const TITLES = { succeeded: "Route verified" };
const CHECK_TITLES = { succeeded: "Mission is clear", no_route: "Mission is not clear" };
const EXPORTS = [
  { format: "qgc", label: ".plan", extension: "plan" },
  { format: "wpl", label: "WPL", extension: "waypoints" },
  { format: "wpml", label: "DJI", extension: "kmz" },
  { format: "litchi", label: "Litchi", extension: "litchi.csv" },
  { format: "kml", label: "KML", extension: "kml" },
  { format: "geojson", label: "GeoJSON", extension: "geojson" },
  { format: "csv", label: "CSV", extension: "csv" },
  { format: "f3548", label: "F3548", extension: "f3548.json" },
];

const card = byId("job");
const drawn = L.layerGroup().addTo(map);
let current = null;

function showCard(state, title, ...children) {
  card.className = `card ${state}`;
  card.replaceChildren(el("h3", {}, ...title), ...children.filter(Boolean));
  card.hidden = false;
}

function button(className, label, failure, action) {
  return el("button", { className, onclick: () => attempt(failure, action) }, label);
}

function showProgress(job) {
  const cancel = button("", "Cancel", "The job was not cancelled", () =>
    send("DELETE", `jobs/${job.id}`),
  );
  const bar = el("progress", job.progress ? { value: job.progress } : {});
  showCard(
    job.state,
    [formatEnum(job.state)],
    bar,
    job.id && el("div", { className: "actions" }, cancel),
  );
}

async function download(job, plan, { format, extension }) {
  const query = { format, vehicle_id: plan.vehicle_id };
  const response = await send("GET", `jobs/${job.id}/export`, { query });
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: `${plan.vehicle_id}.${extension}` }).click();
  URL.revokeObjectURL(href);
  const warning = response.headers.get("Talweg-Warning");
  if (warning) {
    notify("Before you fly this file", warning.split(" | "), "warning");
  }
}

function exportsOf(job, plan) {
  const link = (kind) =>
    button("link", kind.label, "The export failed", () => download(job, plan, kind));
  return el("div", { className: "exports" }, el("small", {}, "Export"), ...EXPORTS.map(link));
}

function factsOf({ length_m: lengthM, duration_s: durationS, clearance }) {
  const fact = (label, value) => el("div", {}, el("b", {}, value), el("small", {}, label));
  const margin = (metres) => (metres === undefined ? "–" : formatDistance(metres));
  return el(
    "div",
    { className: "facts" },
    fact("length", formatDistance(lengthM)),
    fact("minutes", formatDuration(durationS)),
    fact("to ground", margin(clearance?.ground_distance_m)),
    fact("to zones", margin(clearance?.zone_m)),
  );
}

function planChooser(run, index) {
  const option = (plan, i) => el("option", { selected: i === index }, plan.vehicle_id);
  const onchange = (event) => showResult(run, event.target.selectedIndex);
  return el("select", { ariaLabel: "Vehicle", onchange }, ...run.job.plans.map(option));
}

function commitButton({ job, onCommit }) {
  const commit = async () => {
    const { flights } = await call("POST", "flights", { json: { job_id: job.id } });
    onCommit();
    addFlights(flights);
  };
  const control = button("primary", "Commit to fly", "The plan was not committed", commit);
  control.id = "commit";
  return el("div", { className: "actions" }, control);
}

function warningsOf(job) {
  const broken = job.flown.filter((track) => !track.kept_rules);
  return [
    ...(job.time_limited ? ["The time limit cut the search short."] : []),
    ...broken.map((track) => `As flown, ${track.vehicle_id} breaks a rule: ${track.violation}`),
    ...job.warnings,
  ];
}

// Resolves once the profile, which takes room from the map, is shown.
function showResult(run, index) {
  const { job } = run;
  const plan = job.plans[index];
  const succeeded = job.state === "succeeded";
  const title = (job.kind === "check" ? CHECK_TITLES : TITLES)[job.state] ?? formatEnum(job.state);
  showCard(
    job.state,
    [title, el("small", {}, `${job.compute_ms.toFixed(1)} ms`)],
    job.reason && el("p", {}, job.reason.message),
    job.reason && permitOffer(run, (request) => runJob(request, { onCommit: run.onCommit })),
    plan && permitsUsed(plan),
    ...warningsOf(job).map((warning) => el("p", { className: "warning" }, warning)),
    job.plans.length > 1 && planChooser(run, index),
    plan && factsOf(plan),
    plan && searchFacts(plan),
    plan?.error && el("p", {}, formatError(plan.error)),
    succeeded && plan && exportsOf(job, plan),
    succeeded && plan && !plan.flight_id && commitButton(run),
  );
  return plan && showProfile("job", plan, run.request.flat_terrain_m);
}

function breachMarker({ from, message }) {
  const style = { radius: 7, color: "white", weight: 2, fillColor: colour("zone"), fillOpacity: 1 };
  return L.circleMarker(toLatLng(from), style).bindTooltip(el("span", {}, message));
}

function draw({ job, request }) {
  const flownStyle = { color: colour("warn"), weight: 2, interactive: false };
  const layers = [
    ...(request.zones ?? []).map(zoneLayer),
    ...(request.sites ?? []).map(siteMarker),
    ...job.plans.map((plan) => tubeLayer(plan, colour("route"))),
    ...job.plans.map((plan) => routeLayer(plan.points, colour("route"))),
    ...job.flown.map((track) => L.polyline(toLine(track.points), flownStyle)),
    ...job.plans.flatMap(searchLayers),
    ...job.breaches.map(breachMarker),
  ];
  layers.forEach((layer) => drawn.addLayer(layer));
}

function bringIntoView(plans) {
  const bounds = L.latLngBounds(plans.flatMap((plan) => toLine(plan.points)));
  map.invalidateSize();
  if (plans.length && !map.getBounds().contains(bounds)) {
    showBounds(bounds);
  }
}

export function clearJob() {
  current = null;
  card.hidden = true;
  drawn.clearLayers();
  hideProfile("job");
}

// Submits a request and follows it until it ends or another takes its place. If it came from
// a `file`, that is sent as it is, since the server reads more strictly than JSON.parse.
export async function runJob(request, { file, onCommit }) {
  clearJob();
  const run = (current = { request, onCommit });
  showProgress({ state: "submitted" });
  try {
    run.job = await call("POST", "jobs", { json: request, body: file, query: POLL });
    while (run === current && ["queued", "running"].includes(run.job.state)) {
      showProgress(run.job);
      run.job = await call("GET", `jobs/${run.job.id}`, { query: POLL });
    }
    if (run === current) {
      draw(run);
      await showResult(run, 0);
      bringIntoView(run.job.plans);
    }
  } catch (error) {
    if (run === current) {
      showCard("failed", ["Not planned"], el("p", {}, error.message));
    }
  }
}
