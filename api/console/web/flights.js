// Committed flights: their routes, their moving aircraft, and the events that change them.
import { aircraftMarker, describeConformance, isReported } from "./aircraft.js";
import { list, readEvents, send, sleep } from "./api.js";
import { byId, colour, formatDuration, formatEnum, listItem, notify } from "./dom.js";
import { L, map, pointAt, routeLayer, showBounds, toLatLng, toLine } from "./map.js";
import { hideProfile, showProfile } from "./profile.js";
import { tubeLayer } from "./tube.js";
import { loadZones } from "./zones.js";

const RECONNECT_MS = 2000;
const ENDINGS = ["completed", "cancelled", "expired"];
// The events that bring no revision, and the tone of the notice for each.
const ALERTS = {
  lost_link: "problem",
  low_energy: "problem",
  nonconforming: "problem",
  proximity: "warning",
  conforming: "news",
};

// By id: the flight, the plan that it had before, its list item and its layers.
const followed = new Map();
let selectedId = null;

const secondsInto = (plan) => (Date.now() - Date.parse(plan.depart_at)) / 1000;
const hasRoute = (flight) => flight.state !== "no_route";

function describe(flight, earlier) {
  if (!hasRoute(flight)) {
    return `No route. ${formatEnum(flight.contingency ?? "none_found")}. ${flight.reason?.message ?? ""}`;
  }
  const elapsedS = secondsInto(flight.plan);
  const timing =
    elapsedS < 0 && (flight.voids_previous || secondsInto(earlier ?? flight.plan) < 0)
      ? `Departs in ${formatDuration(-elapsedS)}`
      : `Arrives in ${formatDuration(Math.max(0, flight.plan.duration_s - elapsedS))}`;
  return `${timing}, revision ${flight.revision}`;
}

function select(id) {
  selectedId = id;
  followed.forEach(({ item }, each) => item.classList.toggle("selected", each === id));
  const { plan } = followed.get(id).flight;
  if (plan) {
    showProfile("flight", plan);
  } else {
    hideProfile("flight");
  }
}

function flightItem(flight) {
  const item = listItem({
    title: flight.vehicle_id,
    detail: describe(flight),
    onOpen: () => {
      select(flight.id);
      if (flight.plan) {
        showBounds(L.latLngBounds(toLine(flight.plan.points)));
      }
    },
    removal: "Cancel flight",
    onRemove: () => send("DELETE", `flights/${flight.id}`),
  });
  item.classList.toggle("no_route", !hasRoute(flight));
  return item;
}

function advance({ flight, earlier, item, aircraft }) {
  const details = [describe(flight, earlier), describeConformance(flight.id)];
  item.querySelector("small").textContent = details.filter(Boolean).join(". ");
  if (aircraft) {
    // Beside a reported position, the planned one is only a faint mark.
    aircraft.setOpacity(isReported(flight.id) ? 0.3 : 1);
    aircraft.getTooltip().setOpacity(isReported(flight.id) ? 0 : 0.9);
    // A new plan starts a little ahead of the aircraft, which flies the old one until then.
    const plan =
      earlier && !flight.voids_previous && secondsInto(flight.plan) < 0 ? earlier : flight.plan;
    const point = pointAt(plan.points, "t_s", secondsInto(plan));
    aircraft.setLatLng(toLatLng(point));
    aircraft.options.icon.options.html.style.rotate = `${point.heading_deg}deg`;
  }
}

function draw(flight, earlier) {
  const entry = { flight, earlier, item: flightItem(flight), layers: L.layerGroup().addTo(map) };
  if (earlier) {
    const style = {
      color: colour("flight"),
      opacity: 0.7,
      weight: 2,
      dashArray: "2 6",
      interactive: false,
    };
    entry.layers.addLayer(L.polyline(toLine(earlier.points), style));
  }
  if (flight.plan) {
    const color = colour(hasRoute(flight) ? "flight" : "zone");
    const end = { radius: 5, color: "white", weight: 2, fillColor: color, fillOpacity: 1 };
    entry.aircraft = aircraftMarker(flight.plan.points[0], flight.vehicle_id);
    entry.aircraft.on("click", () => select(flight.id));
    entry.layers
      .addLayer(tubeLayer(flight.plan, color))
      .addLayer(routeLayer(flight.plan.points, color))
      .addLayer(entry.aircraft);
    entry.layers.addLayer(L.circleMarker(toLine(flight.plan.points).at(-1), end));
  }
  advance(entry);
  return entry;
}

// An event and a listing can overtake each other, so the higher revision wins.
function follow(flight) {
  const old = followed.get(flight.id);
  if (old && old.flight.revision >= flight.revision) {
    return;
  }
  const entry = draw(flight, old?.flight.plan);
  followed.set(flight.id, entry);
  if (old) {
    old.layers.remove();
    old.item.replaceWith(entry.item);
  } else {
    byId("flights").append(entry.item);
  }
  if (flight.id === selectedId) {
    select(flight.id);
  }
}

function forget(id) {
  followed.get(id)?.layers.remove();
  followed.get(id)?.item.remove();
  followed.delete(id);
  if (id === selectedId) {
    hideProfile("flight");
  }
}

function announce({ type, vehicle_id: vehicleId, cause, reason }) {
  const problem = type === "no_route" || type in ALERTS;
  const lines = [
    cause && [formatEnum(cause.kind), cause.id].filter(Boolean).join(": "),
    problem && reason?.message,
  ];
  const title = `${vehicleId}: ${formatEnum(type).toLowerCase()}`;
  notify(title, lines.filter(Boolean), ALERTS[type] ?? (problem ? "problem" : "news"));
}

function handle(event) {
  if (ENDINGS.includes(event.type)) {
    forget(event.flight_id);
  } else if (!(event.type in ALERTS)) {
    follow({ ...event, id: event.flight_id, state: event.type });
  }
  if (event.type !== "committed") {
    announce(event);
  }
  if (event.cause?.kind.startsWith("zone")) {
    loadZones();
  }
}

function showConnection(live) {
  byId("connection").textContent = live ? "Live" : "Reconnecting";
  byId("connection").classList.toggle("live", live);
}

// After a reset, even a revision's number may stand for another plan, so nothing known is kept.
async function listFlights() {
  const flights = await list("flights", "flights", { live: true });
  [...followed.keys()].forEach(forget);
  flights.forEach(follow);
}

// The stream opens before the listing is read, so that no change falls between the two.
async function watchOnce(signal) {
  const stream = await send("GET", "events", { signal });
  await listFlights();
  showConnection(true);
  for await (const event of readEvents(stream)) {
    if (event.type === "reset") {
      const advice = "Check your latest flights, plans and zones.";
      notify("The database may have lost recent changes", [advice], "problem");
      await Promise.all([listFlights(), loadZones()]);
    } else {
      handle(event);
    }
  }
}

export async function watchFlights() {
  for (;;) {
    const connection = new AbortController();
    await watchOnce(connection.signal).catch(console.warn);
    connection.abort();
    showConnection(false);
    await sleep(RECONNECT_MS);
  }
}

export function addFlights(flights) {
  flights.forEach(follow);
  select(flights[0].id);
}

export function unusedVehicleId() {
  const used = new Set([...followed.values()].map(({ flight }) => flight.vehicle_id));
  let number = 1;
  while (used.has(`uav-${number}`)) {
    number++;
  }
  return `uav-${number}`;
}

export function advanceFlights() {
  followed.forEach(advance);
}
