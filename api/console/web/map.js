// The map, its tools, and the geometry that drawing on it needs.
import * as L from "./leaflet.esm.min.js";
import { byId } from "./dom.js";

export { L };

const RAD = Math.PI / 180;
const EARTH_RADIUS_M = 6371008.8;
const LONGEST_STRAIGHT_EDGE_M = 5000;
const SAME_CLICK_PIXELS = 10;

export const map = L.map("map", {
  center: [30, 0],
  zoom: 2,
  minZoom: 2,
  maxZoom: 19,
  preferCanvas: true,
  zoomControl: false,
  attributionControl: false,
  doubleClickZoom: false,
  worldCopyJump: true,
});
// Leaflet rounds every vertex to a whole pixel and drops the near ones, which makes arcs wobble.
map.latLngToLayerPoint = (latlng) => map.project(latlng).subtract(map.getPixelOrigin());
L.Polyline.mergeOptions({ smoothFactor: 0.25 });

L.control.zoom({ position: "bottomright" }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));

const tools = new Map();
let tool = null;

// A tool has `hint()`, `click(latlng)`, and optionally `move(latlng)` and `reset()`.
export function addTool(name, handlers) {
  tools.set(name, handlers);
}

export function chooseTool(name) {
  tool?.reset?.();
  tool = tools.get(name);
  byId("tools").querySelector(`[value=${name}]`).checked = true;
  showHint();
}

export function showHint() {
  byId("hint").textContent = tool.hint();
}

byId("tools").onchange = (event) => chooseTool(event.target.value);
document.addEventListener("keydown", (event) => event.key === "Escape" && chooseTool("stops"));
map.on("mousemove", (event) => tool.move?.(event.latlng));
map.on("click", (event) => {
  tool.click(event.latlng);
  showHint();
});

// Whether two clicks mean the same place.
export const isNear = (a, b) => map.project(a).distanceTo(map.project(b)) < SAME_CLICK_PIXELS;

export function showBounds(bounds) {
  map.fitBounds(bounds, { padding: [40, 40], maxZoom: 18, animate: false });
}

// A place for the API, from one on any copy of the world.
export function toPlace(latlng) {
  const { lat, lng } = latlng.wrap();
  return { lat, lon: lng };
}

// A place on the copy of the world that is nearest to `near`.
export function toLatLng({ lat, lon }, near = map.getCenter()) {
  return L.latLng(lat, lon + 360 * Math.round((near.lng - lon) / 360));
}

// Places as a line that does not jump at the antimeridian.
export function toLine(places) {
  let last = map.getCenter();
  return places.map((place) => (last = toLatLng(place, last)));
}

// Where the great circle that leaves `place` on a bearing is after a distance.
export function travel(place, bearingDeg, distanceM) {
  const [lat, bearing, arc] = [place.lat * RAD, bearingDeg * RAD, distanceM / EARTH_RADIUS_M];
  const sinLat = Math.sin(lat) * Math.cos(arc) + Math.cos(lat) * Math.sin(arc) * Math.cos(bearing);
  const east = Math.sin(bearing) * Math.sin(arc) * Math.cos(lat);
  const turn = Math.atan2(east, Math.cos(arc) - Math.sin(lat) * sinLat);
  return { lat: Math.asin(sinLat) / RAD, lon: place.lon + turn / RAD };
}

export const distanceM = (from, to) => map.distance([from.lat, from.lon], [to.lat, to.lon]);

export const bearingOf = (east, north) => Math.atan2(east, north) / RAD;

// `from`, then enough places on the great circle to `to` for straight lines to follow it.
export function greatCircle(from, to) {
  const [lat1, lat2, turn] = [from.lat * RAD, to.lat * RAD, (to.lon - from.lon) * RAD];
  const north = Math.cos(lat1) * Math.sin(lat2) - Math.sin(lat1) * Math.cos(lat2) * Math.cos(turn);
  const bearingDeg = bearingOf(Math.sin(turn) * Math.cos(lat2), north);
  const lengthM = distanceM(from, to);
  const count = Math.ceil(lengthM / LONGEST_STRAIGHT_EDGE_M);
  return Array.from({ length: count }, (_, i) => travel(from, bearingDeg, (lengthM * i) / count));
}

// The point of a path at which `key`, which rises along it, has `value`. Held at the ends.
export function pointAt(points, key, value) {
  const next = points.findIndex((point) => point[key] > value);
  if (next <= 0) {
    return points.at(next);
  }
  const [from, to] = [points[next - 1], points[next]];
  const share = (value - from[key]) / (to[key] - from[key]);
  const mix = (a, b) => a + (b - a) * share;
  return {
    ...from,
    ...toPlace(L.latLng(mix(from.lat, to.lat), mix(from.lon, toLatLng(to, { lng: from.lon }).lng))),
    alt_m: mix(from.alt_m, to.alt_m),
    t_s: mix(from.t_s, to.t_s),
    [key]: value,
  };
}

// A path with a white casing, so that it reads on any ground.
export function routeLayer(points, color) {
  const line = toLine(points);
  return L.layerGroup([
    L.polyline(line, { color: "white", weight: 7, opacity: 0.85, interactive: false }),
    L.polyline(line, { color, weight: 3.5, interactive: false }),
  ]);
}
