// The wind: the stored forecasts, and arrows on the map for them or for a uniform wind.
import { call, list, send } from "./api.js";
import { attempt, byId, el, formatDistance, listItem } from "./dom.js";
import { L, bearingOf, map, showBounds, toPlace } from "./map.js";
import { boundsOf } from "./terrain.js";

const ARROW_GAP_PIXELS = 110;
const ARROW_BOX_PIXELS = 48;
// The server samples no wider a region at once.
const MAX_SPAN_DEG = { lat: 5, lon: 10 };

const fields = byId("request").elements;
const arrows = L.layerGroup().addTo(map);
let forecasts = [];
let plan = null; // the one in the profile
let previewAt = null; // the time of a forecast chosen in the list
let latestDrawing = 0;

export const speedOf = (wind) => Math.hypot(wind.east_mps, wind.north_mps);

export function formatWind(wind) {
  const fromDeg = Math.round(bearingOf(wind.east_mps, wind.north_mps) + 180) % 360;
  return speedOf(wind) < 0.05 ? "calm" : `${speedOf(wind).toFixed(1)} m/s from ${fromDeg}°`;
}

const formatTime = (time) => new Date(time).toISOString().slice(0, 16).replace("T", " ");

// The uniform wind of the planning form, or null if forecasts apply.
export function typedWind() {
  const speed = fields.wind_mps.valueAsNumber;
  const from = (Number(fields.wind_from_deg.value) * Math.PI) / 180;
  return Number.isNaN(speed)
    ? null
    : { east_mps: -speed * Math.sin(from), north_mps: -speed * Math.cos(from) };
}

// The wind at each of `{ lat, lon, alt_m, at }`, undefined where there is none.
async function sample(points) {
  const answer = await call("POST", "wind/samples", { json: { points } });
  return answer.points.map((point) => point.wind);
}

// The wind that a plan meets at each of some points along it.
export async function windAlong({ wind, depart_at: departAt }, points) {
  if (wind || !forecasts.length) {
    return points.map(() => wind);
  }
  const at = (point) => new Date(Date.parse(departAt) + 1000 * point.t_s).toISOString();
  return sample(
    points.map((point) => ({ lat: point.lat, lon: point.lon, alt_m: point.alt_m, at: at(point) })),
  );
}

function latticeInView() {
  const { x: width, y: height } = map.getSize();
  const places = [];
  for (let y = ARROW_GAP_PIXELS * 0.8; y < height; y += ARROW_GAP_PIXELS) {
    for (let x = ARROW_GAP_PIXELS / 2; x < width; x += ARROW_GAP_PIXELS) {
      places.push(map.containerPointToLatLng([x, y]));
    }
  }
  return places;
}

// Where the ground is unknown, the plan's own height stands in.
async function forecastAt(latlngs, aboveM, at) {
  const places = latlngs.map(toPlace);
  const ground = await call("POST", "elevation/profile", { json: { points: places } });
  const heightOf = ({ alt_m: groundM }) =>
    groundM === undefined ? (plan?.points[0].alt_m ?? aboveM) : groundM + aboveM;
  return sample(places.map((place, i) => ({ ...place, alt_m: heightOf(ground.points[i]), at })));
}

async function findWinds(latlngs) {
  const uniform = plan ? plan.wind : typedWind();
  if (uniform) {
    return { winds: latlngs.map(() => uniform), legend: `Wind ${formatWind(uniform)}` };
  }
  if (!forecasts.length || !latlngs.length) {
    return { winds: [], legend: "" };
  }
  const view = map.getBounds();
  if (
    view.getNorth() - view.getSouth() > MAX_SPAN_DEG.lat ||
    view.getEast() - view.getWest() > MAX_SPAN_DEG.lon
  ) {
    return { winds: [], legend: "Zoom in to see the wind" };
  }
  const at = previewAt ?? plan?.depart_at ?? new Date().toISOString();
  const aboveM = fields.alt_m.valueAsNumber || 0;
  const winds = await forecastAt(latlngs, aboveM, at);
  const subject = winds.some(Boolean) ? `Wind in m/s at ${aboveM} m AGL` : "No forecast here";
  return { winds, legend: `${subject}, ${formatTime(at)} UTC` };
}

function arrowAt(latlng, wind) {
  const arrow = el("div", {});
  arrow.style.rotate = `${bearingOf(wind.east_mps, wind.north_mps)}deg`;
  arrow.style.height = `${Math.min(14 + 2 * speedOf(wind), ARROW_BOX_PIXELS)}px`;
  const label = el("span", {}, speedOf(wind).toFixed(0));
  const icon = L.divIcon({
    className: "wind-arrow",
    html: el("div", {}, speedOf(wind) >= 0.05 && arrow, label),
    iconSize: [ARROW_BOX_PIXELS, ARROW_BOX_PIXELS],
  });
  return L.marker(latlng, { icon, interactive: false, keyboard: false, pane: "shadowPane" });
}

function drawWind() {
  const drawing = ++latestDrawing;
  return attempt("The wind could not be drawn", async () => {
    const latlngs = latticeInView();
    const { winds, legend } = await findWinds(latlngs);
    if (drawing === latestDrawing) {
      arrows.clearLayers();
      winds.forEach((wind, i) => wind && arrows.addLayer(arrowAt(latlngs[i], wind)));
      byId("wind-legend").textContent = legend;
    }
  });
}

// Draws the wind that a plan departs in, or with null that of the planning form.
export function showWindOf(shownPlan) {
  plan = shownPlan;
  previewAt = null;
  drawWind();
}

// Draws a forecast as it is now, or at the nearest time that it covers.
export function showForecast(forecast) {
  const [from, until] = [forecast.valid_from, forecast.valid_until].map(Date.parse);
  previewAt = new Date(Math.min(Math.max(Date.now(), from), until)).toISOString();
  if (!boundsOf(forecast).intersects(map.getBounds())) {
    showBounds(boundsOf(forecast));
  }
  return drawWind();
}

function forecastItem(forecast) {
  const hours = (Date.parse(forecast.valid_until) - Date.parse(forecast.valid_from)) / 3600e3;
  const span = `${Number(hours.toFixed(1))} h from ${formatTime(forecast.valid_from)} UTC`;
  return listItem({
    title: forecast.name ?? forecast.id,
    detail: `${span}, ${formatDistance(forecast.resolution_m)} grid`,
    onOpen: () => showForecast(forecast),
    removal: "Delete forecast",
    onRemove: async () => {
      await send("DELETE", `forecasts/${forecast.id}`);
      previewAt = null;
      await loadForecasts();
    },
  });
}

export async function loadForecasts() {
  forecasts = await list("forecasts", "forecasts");
  byId("forecasts").replaceChildren(...forecasts.map(forecastItem).reverse());
  await drawWind();
}

map.on("moveend", drawWind);
for (const input of [fields.wind_mps, fields.wind_from_deg, fields.alt_m]) {
  input.addEventListener("change", () => showWindOf(null));
}
