// The tools that draw a new zone, and the dialog that stores it.
import { call } from "./api.js";
import { byId, colour } from "./dom.js";
import { L, addTool, chooseTool, isNear, map, toPlace } from "./map.js";
import { loadZones } from "./zones.js";

const dialog = byId("new-zone");
const sketch = L.layerGroup().addTo(map);
const style = { color: colour("zone"), weight: 2, dashArray: "6 4", interactive: false };
let clicks = [];
let shape = null;

function reset() {
  clicks = [];
  sketch.clearLayers();
}

function preview(layer) {
  sketch.clearLayers().addLayer(layer);
}

function finish(drawn) {
  shape = drawn;
  byId("new-zone-problem").textContent = "";
  dialog.showModal();
}

addTool("circle", {
  reset,
  hint: () => (clicks.length ? "Click the edge" : "Click the centre of the zone"),
  move(latlng) {
    if (clicks.length) {
      preview(L.circle(clicks[0], { ...style, radius: clicks[0].distanceTo(latlng) }));
    }
  },
  click(latlng) {
    if (clicks.length) {
      finish({ circle: { ...toPlace(clicks[0]), radius_m: clicks[0].distanceTo(latlng) } });
    } else {
      clicks.push(latlng);
    }
  },
});

addTool("polygon", {
  reset,
  hint: () => (clicks.length < 3 ? "Click each corner" : "Click the first corner to finish"),
  move: (latlng) => preview(L.polygon([...clicks, latlng], style)),
  click(latlng) {
    if (clicks.length >= 3 && (isNear(latlng, clicks[0]) || isNear(latlng, clicks.at(-1)))) {
      finish({ polygon: { rings: [{ points: clicks.map(toPlace) }] } });
    } else {
      clicks.push(latlng);
    }
  },
});

function newZone({ label, floor, ceiling }) {
  const limit = (input) => (input.value ? { alt_m: input.valueAsNumber, alt_ref: "agl" } : null);
  // Reasons name a zone by its id. The random end keeps it from replacing a namesake.
  const words = label.value.toLowerCase().match(/[a-z0-9]+/g) ?? ["zone"];
  const id = [...words, crypto.getRandomValues(new Uint32Array(1))[0].toString(36)].join("-");
  return { id, name: label.value, floor: limit(floor), ceiling: limit(ceiling), ...shape };
}

dialog.onclose = () => chooseTool("stops");

dialog.onsubmit = async (event) => {
  if (event.submitter.value === "cancel") {
    return;
  }
  event.preventDefault();
  try {
    await call("POST", "zones", { json: { zones: [newZone(event.target.elements)] } });
    dialog.close();
    await loadZones();
  } catch (error) {
    byId("new-zone-problem").textContent = error.message;
  }
};
