// What the plan of a search shows besides its path: its photographs, and the lines it cannot fly.
import { colour, el, formatDistance } from "./dom.js";
import { L, toLatLng, toLine } from "./map.js";

export function searchLayers({ search }) {
  if (!search) {
    return [];
  }
  const lostStyle = { color: colour("zone"), weight: 2, dashArray: "2 5", interactive: false };
  const photoStyle = {
    radius: 1.75,
    stroke: false,
    fillColor: colour("ink"),
    fillOpacity: 1,
    interactive: false,
  };
  const lost = search.stretches.filter(({ state }) => ["lost", "blocked"].includes(state));
  return [
    ...lost.map(({ from, to }) => L.polyline(toLine([from, to]), lostStyle)),
    ...search.photos.map((photo) => L.circleMarker(toLatLng(photo), photoStyle)),
  ];
}

export function searchFacts({ search }) {
  const fact = (label, value) => el("div", {}, el("b", {}, value), el("small", {}, label));
  const photos = search?.photos.length > 0;
  return (
    search &&
    el(
      "div",
      { className: "facts search" },
      fact("seen", `${Math.floor(1000 * search.coverage + 1e-6) / 10}%`),
      !search.look_at &&
        search.spacing_m &&
        fact("between lines", formatDistance(search.spacing_m)),
      photos && fact("photos", String(search.photos.length)),
      photos && fact("a pixel", `${search.ground_resolution_cm.toFixed(1)} cm`),
    )
  );
}
