// The part of the planning form that asks for a search or a survey, and the tool that draws its
// area, its corridor or the centre of its orbit.
import { byId, colour, el } from "./dom.js";
import { clearJob } from "./job.js";
import { L, addTool, chooseTool, isNear, map, toLatLng, toLine, toPlace } from "./map.js";

const HANDLE_PIXELS = 12;
const LEAST_POINTS = { area: 3, corridor: 2, orbit: 1 };
const HINTS = {
  area: ["Click each corner of the area", "Click the first corner to finish"],
  corridor: ["Click along the corridor", "Click the last point again to finish"],
  orbit: ["Click the centre of the orbit"],
};
const CAMERA_FIELDS = [
  "sensor_width_mm",
  "sensor_height_mm",
  "focal_length_mm",
  "image_width_px",
  "min_interval_s",
];

const fields = byId("request").elements;
const drawn = L.layerGroup().addTo(map);
const sketch = L.layerGroup().addTo(map);
const style = { color: colour("route"), weight: 1.5, dashArray: "6 4", interactive: false };

// An area's outline and then its holes, a corridor's path, or an orbit's centre.
let rings = [];
let drawnShape = null;
let clicks = [];

function chosenShape() {
  const pattern = fields.pattern.value;
  return pattern in LEAST_POINTS ? pattern : pattern && "area";
}

const numberIn = (name) => (fields[name].value ? fields[name].valueAsNumber : null);
const shareIn = (name) => (fields[name].value ? fields[name].valueAsNumber / 100 : null);

function layerOf(lines) {
  if (chosenShape() === "orbit") {
    return L.circle(lines[0][0], { ...style, radius: numberIn("orbit_radius_m") ?? 0 });
  }
  return chosenShape() === "area" ? L.polygon(lines, style) : L.polyline(lines, style);
}

function handle(place) {
  const icon = L.divIcon({
    className: "stop corner",
    html: el("span"),
    iconSize: [HANDLE_PIXELS, HANDLE_PIXELS],
  });
  const marker = L.marker(toLatLng(place), { icon, draggable: true });
  return marker.on("dragend", () => {
    Object.assign(place, toPlace(marker.getLatLng()));
    shapeChanged();
  });
}

function showFields() {
  const shape = chosenShape();
  const sensor = fields.sensor.value;
  byId("search").hidden = byId("search-tool").hidden = !shape;
  for (const part of byId("search").querySelectorAll("[data-for]")) {
    const [shapes, wanted = sensor] = part.dataset.for.split(" with ");
    part.hidden = !shapes.split(" ").includes(shape) || wanted !== sensor;
  }
  fields.goal.required = !shape;
  fields.pattern.setCustomValidity(shape && !rings.length ? `Draw the ${shape} on the map` : "");
  byId("plan").textContent = shape ? "Plan survey" : "Plan route";
}

function shapeChanged() {
  clearJob();
  drawn.clearLayers();
  if (rings.length) {
    drawn.addLayer(layerOf(rings.map(toLine)));
    rings.flat().forEach((place) => drawn.addLayer(handle(place)));
  }
  showFields();
}

// By the number of edges that a ray to the east crosses.
function isInside(point, ring) {
  const crosses = (a, i) => {
    const b = ring.at(i - 1);
    const share = (point.lat - a.lat) / (b.lat - a.lat);
    return a.lat > point.lat !== b.lat > point.lat && point.lng < a.lng + share * (b.lng - a.lng);
  };
  return ring.filter(crosses).length % 2 === 1;
}

// An outline that lies inside the area is a hole in it. Any other shape replaces the one before.
function finish() {
  const outline = chosenShape() === "area" && rings.length > 0 && toLine(rings[0]);
  const isHole = outline && clicks.every((point) => isInside(point, outline));
  rings = [...(isHole ? rings : []), clicks.map(toPlace)];
  drawnShape = chosenShape();
  shapeChanged();
  chooseTool("stops");
}

const canFinish = () => clicks.length >= LEAST_POINTS[chosenShape()];

addTool("search", {
  reset() {
    clicks = [];
    sketch.clearLayers();
  },
  hint: () => HINTS[chosenShape()].at(canFinish() ? -1 : 0),
  move: (latlng) => sketch.clearLayers().addLayer(layerOf([[...clicks, latlng]])),
  click(latlng) {
    const repeats = clicks.length > 0 && isNear(latlng, clicks.at(-1));
    const closes = canFinish() && chosenShape() === "area" && isNear(latlng, clicks[0]);
    if (!repeats && !closes) {
      clicks.push(latlng);
    }
    if (canFinish() && (repeats || closes || chosenShape() === "orbit")) {
      finish();
    }
  },
});

function shapeFields() {
  if (chosenShape() === "orbit") {
    return { datum: rings[0][0], radius_m: numberIn("orbit_radius_m") };
  }
  const overlap = shareIn("side_overlap");
  return chosenShape() === "corridor"
    ? { path: rings[0], width_m: numberIn("corridor_width_m"), overlap }
    : {
        area: { rings: rings.map((points) => ({ points })) },
        axis_deg: numberIn("axis_deg"),
        overlap,
      };
}

// The flight's `search`, or null if the form asks for a route.
export function chosenSearch() {
  if (!chosenShape()) {
    return null;
  }
  const photographs = fields.sensor.value === "camera";
  const resolutionCm = photographs && chosenShape() !== "orbit" && numberIn("ground_resolution_cm");
  const sensor = photographs
    ? {
        camera: Object.fromEntries(CAMERA_FIELDS.map((name) => [name, numberIn(name)])),
        front_overlap: shareIn("front_overlap"),
      }
    : { camera_fov_deg: numberIn("camera_fov_deg") };
  const height = resolutionCm
    ? { ground_resolution_cm: resolutionCm }
    : { alt_m: numberIn("alt_m"), alt_ref: "agl" };
  return { pattern: fields.pattern.value, ...shapeFields(), ...sensor, ...height };
}

export function clearSearch() {
  rings = [];
  fields.pattern.value = "";
  shapeChanged();
  chooseTool("stops");
}

fields.pattern.addEventListener("change", () => {
  rings = chosenShape() === drawnShape ? rings : [];
  shapeChanged();
  chooseTool(chosenShape() && !rings.length ? "search" : "stops");
});
fields.sensor.addEventListener("change", showFields);
fields.orbit_radius_m.addEventListener("change", shapeChanged);
showFields();
