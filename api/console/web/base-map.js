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
  // Leaflet's own attribution control takes HTML, so the credit is shown as text in a plain one.
  const credit = L.control({ position: "bottomright" });
  credit.onAdd = () => el("div", { className: "leaflet-control-attribution" }, baseMap.credit);
  credit.addTo(map);
}
