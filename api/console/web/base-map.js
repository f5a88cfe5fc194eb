// The street or aerial map that the daemon was given, if any, under all other layers.
import { el } from "./dom.js";
import { L, map } from "./map.js";
import { baseMap } from "./settings.js";

// The relief lets a base map show through.
const RELIEF_OPACITY = 0.45;

if (baseMap) {
  map.createPane("base").style.zIndex = 100;
  map.getPane("tilePane").style.opacity = RELIEF_OPACITY;
  L.tileLayer(baseMap.url, { pane: "base", maxZoom: map.getMaxZoom() }).addTo(map);
  // Leaflet takes a credit as HTML, so the text is escaped first.
  const credit = el("span", { textContent: baseMap.credit }).innerHTML;
  L.control.attribution({ prefix: false }).addAttribution(credit).addTo(map);
}
