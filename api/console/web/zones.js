// The zones in view, on the map and in their list.
import { list, send } from "./api.js";
import { attempt, byId, colour, el, listItem } from "./dom.js";
import { L, bearingOf, greatCircle, map, showBounds, toLine, toPlace, travel } from "./map.js";
import { boundsOf } from "./terrain.js";

const MAX_DRAWN = 5000;
const MAX_LISTED = 100;
const MAX_LABELLED = 12;
const MIN_LABELLED_PIXELS = 50;
const CIRCLE_STEP_DEG = 5;
const HIGHEST_GEOID_M = 86;
const WORLD = [
  [-89, -540],
  [89, -540],
  [89, 540],
  [-89, 540],
];

const stored = L.layerGroup().addTo(map);
const labels = L.layerGroup().addTo(map);
const band = byId("request").elements;
let tiles = [];
let latestLoad = 0;

function ringsOf({ circle, polygon }) {
  if (circle) {
    const corner = (_, i) => travel(circle, i * CIRCLE_STEP_DEG, circle.radius_m);
    return [Array.from({ length: 360 / CIRCLE_STEP_DEG }, corner)];
  }
  return polygon.rings.map(({ points }) =>
    points.flatMap((point, i) => greatCircle(points.at(i - 1), point)),
  );
}

// The zone's rings where they are now.
function outlineOf(zone) {
  const { east_mps: east = 0, north_mps: north = 0 } = zone.velocity ?? {};
  const elapsedS = zone.velocity
    ? Math.max(0, Date.now() - Date.parse(zone.active_from)) / 1000
    : 0;
  const drift = (place) =>
    travel(place, bearingOf(east, north), Math.hypot(east, north) * elapsedS);
  return ringsOf(zone).map((ring) => toLine(ring.map(drift)));
}

function isActive(zone) {
  return !(Date.now() < Date.parse(zone.active_from) || Date.now() > Date.parse(zone.active_until));
}

// The highest stored ground under some bounds, or Infinity where there is none.
function highestGroundM(bounds) {
  const under = tiles.filter((tile) => bounds.intersects(boundsOf(tile)));
  return under.length ? Math.max(...under.map((tile) => tile.max_alt_m)) : Infinity;
}

// Whether no flight within the form's band can come near it.
function liesAboveBand(zone, bounds) {
  if (!zone.floor || zone.keep_in || !band.max_agl_m.value) {
    return false;
  }
  const { alt_m: floorM, alt_ref: datum } = zone.floor;
  const datumM = datum === "ellipsoid" ? HIGHEST_GEOID_M : 0;
  const groundM = datum === "agl" ? 0 : highestGroundM(bounds) + datumM;
  return floorM - groundM >= band.max_agl_m.valueAsNumber + Number(band.zone_m.value);
}

function describe(zone) {
  const limit = (altitude, unbounded) =>
    altitude ? `${Math.round(altitude.alt_m)} m ${altitude.alt_ref.toUpperCase()}` : unbounded;
  const time = (word, text) => text && `${word} ${new Date(text).toLocaleString()}`;
  return [
    `${limit(zone.floor, "Ground")} to ${limit(zone.ceiling, "unlimited")}`,
    zone.category,
    zone.keep_in && "keep in",
    zone.velocity && "moving",
    time("from", zone.active_from),
    time("until", zone.active_until),
  ]
    .filter(Boolean)
    .join(", ");
}

function update(layer) {
  const { zone } = layer.options;
  const active = isActive(zone);
  layer.setLatLngs(zone.inverted ? [WORLD, ...outlineOf(zone)] : outlineOf(zone));
  const dimmed = (layer.options.dimmed = liesAboveBand(zone, layer.getBounds()));
  return layer.setStyle({
    dashArray: active ? null : "5 5",
    opacity: dimmed ? 0.25 : 1,
    fillOpacity: dimmed ? 0.02 : active ? 0.2 : 0.06,
  });
}

export function zoneLayer(zone) {
  const color = colour(zone.keep_in ? "fence" : "zone");
  const tooltip = () => el("div", {}, zone.name ?? zone.id, el("small", {}, describe(zone)));
  const layer = L.polygon([], { zone, color, weight: 1.5, fill: !zone.keep_in });
  // Routes lie over zones, whichever was drawn last.
  layer.on("add", () => layer.bringToBack());
  return update(layer).bindTooltip(tooltip, { sticky: true });
}

function labelOf(layer) {
  const { zone } = layer.options;
  const html = el("span", {}, zone.name ?? zone.id);
  const icon = L.divIcon({ className: "zone-label", html, iconSize: [0, 0] });
  return L.marker(layer.getCenter(), { icon, interactive: false, keyboard: false });
}

// Only a few, still zones with room for a name get one.
function drawLabels() {
  const fits = (layer) => {
    const { velocity, inverted, keep_in: keepIn } = layer.options.zone;
    const bounds = layer.getBounds();
    const width = map.project(bounds.getNorthEast()).x - map.project(bounds.getNorthWest()).x;
    const isPlain = !velocity && !inverted && !keepIn && !layer.options.dimmed;
    return isPlain && width >= MIN_LABELLED_PIXELS;
  };
  const named = stored.getLayers().filter(fits);
  labels.clearLayers();
  if (named.length <= MAX_LABELLED) {
    named.forEach((layer) => labels.addLayer(labelOf(layer)));
  }
}

export function showZones(zones) {
  showBounds(L.latLngBounds(zones.flatMap((zone) => outlineOf(zone)[0])));
}

function zoneItem(zone) {
  return listItem({
    title: zone.name ?? zone.id,
    detail: describe(zone),
    onOpen: () => showZones([zone]),
    removal: "Delete zone",
    onRemove: async () => {
      await send("DELETE", `zones/${encodeURIComponent(zone.id)}`);
      await loadZones();
    },
  });
}

function viewQuery() {
  const view = map.getBounds();
  const [low, high] = [toPlace(view.getSouthWest()), toPlace(view.getNorthEast())];
  const [west, east] = view.getEast() - view.getWest() < 360 ? [low.lon, high.lon] : [-180, 180];
  return { bbox: [west, Math.max(low.lat, -90), east, Math.min(high.lat, 90)].join() };
}

export function loadZones() {
  const load = ++latestLoad;
  return attempt("The zones could not be loaded", async () => {
    const zones = await list("zones", "zones", viewQuery(), MAX_DRAWN);
    if (zones.some(({ floor }) => floor?.alt_m > 0 && floor.alt_ref !== "agl")) {
      tiles = await list("terrain", "tiles");
    }
    if (load !== latestLoad) {
      return;
    }
    stored.clearLayers();
    zones.forEach((zone) => stored.addLayer(zoneLayer(zone)));
    drawLabels();
    byId("zones").replaceChildren(...zones.slice(0, MAX_LISTED).map(zoneItem));
    byId("zone-count").textContent =
      zones.length < MAX_DRAWN ? zones.length : `only the first ${MAX_DRAWN}: zoom in`;
  });
}

// Moves drifting zones, and shows those that have begun or ended.
export function advanceZones() {
  stored.eachLayer((layer) => {
    const { zone } = layer.options;
    if (zone.velocity || isActive(zone) === Boolean(layer.options.dashArray)) {
      update(layer);
    }
  });
}

map.on("moveend", loadZones);
for (const input of [band.max_agl_m, band.zone_m]) {
  input.addEventListener("change", () => {
    stored.eachLayer(update);
    drawLabels();
  });
}
