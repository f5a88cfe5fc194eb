// Aircraft as they report themselves: where they are, how they stand to their plans, and where those
// that have left their plans are likely to go.
import { list, sleep } from "./api.js";
import { colour, el, formatDuration, formatEnum } from "./dom.js";
import { L, map, toLatLng, toLine } from "./map.js";

const POLL_MS = 1000;
const IDLE_POLL_MS = 3000;
const MOST_AIRCRAFT = 2000;
const AIRCRAFT_PIXELS = 22;
const TONES = {
  on_ground: "good",
  on_plan: "good",
  off_schedule: "warn",
  off_plan: "warn",
  unplanned: "warn",
  nonconforming: "zone",
  lost_link: "zone",
};

// By flight id: the latest that is known of the aircraft, its marker and its likely track.
const reported = new Map();

export function aircraftMarker(place, vehicleId, className = "") {
  const iconSize = [AIRCRAFT_PIXELS, AIRCRAFT_PIXELS];
  const icon = L.divIcon({ className: `aircraft ${className}`, html: el("div"), iconSize });
  const label = { permanent: true, className: "label", direction: "top", offset: [0, -6] };
  return L.marker(toLatLng(place), { icon }).bindTooltip(el("span", {}, vehicleId), label);
}

export const isReported = (flightId) => reported.has(flightId);

// How the aircraft stands to its plan, in a few words; empty if it does not report.
export function describeConformance(flightId) {
  const aircraft = reported.get(flightId)?.aircraft;
  if (!aircraft) {
    return "";
  }
  const silentS = (Date.now() - Date.parse(aircraft.telemetry.measured_at)) / 1000;
  const silence = aircraft.conformance === "lost_link" ? ` for ${formatDuration(silentS)}` : "";
  return `${formatEnum(aircraft.conformance)}${silence}${aircraft.doubted ? ", position doubted" : ""}`;
}

function add({ telemetry, vehicle_id: vehicleId }) {
  return {
    marker: aircraftMarker(telemetry, vehicleId, "reported").addTo(map),
    track: L.polyline([], { weight: 3, dashArray: "6 6", interactive: false }).addTo(map),
  };
}

function show(aircraft) {
  const { flight_id: id, telemetry, conformance, likely_track: likely } = aircraft;
  const entry = { ...(reported.get(id) ?? add(aircraft)), aircraft };
  reported.set(id, entry);
  const color = colour(TONES[conformance]);
  const note = TONES[conformance] === "good" ? "" : `: ${describeConformance(id).toLowerCase()}`;
  entry.marker.setLatLng(toLatLng(telemetry));
  entry.marker.setTooltipContent(el("span", {}, aircraft.vehicle_id + note));
  const arrow = entry.marker.options.icon.options.html.style;
  arrow.background = color;
  arrow.rotate = `${telemetry.heading_deg ?? likely?.points[0].heading_deg ?? 0}deg`;
  entry.track.setLatLngs(likely ? toLine(likely.points) : []).setStyle({ color });
}

async function refresh() {
  const listed = await list("telemetry", "aircraft", {}, MOST_AIRCRAFT);
  const heard = listed.filter(({ conformance }) => conformance in TONES);
  const ids = new Set(heard.map(({ flight_id: id }) => id));
  for (const [id, { marker, track }] of reported) {
    if (!ids.has(id)) {
      marker.remove();
      track.remove();
      reported.delete(id);
    }
  }
  heard.forEach(show);
}

export async function watchAircraft() {
  for (;;) {
    if (!document.hidden) {
      await refresh().catch(console.warn);
    }
    await sleep(reported.size ? POLL_MS : IDLE_POLL_MS);
  }
}
