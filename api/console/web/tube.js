// The tube of a plan's tracking error, seen from above.
import { L, map, toLine } from "./map.js";

function pixelsFor(metres, place) {
  const at = map.project(place);
  return (100 * metres) / map.distance(place, map.unproject(at.add([100, 0])));
}

// A line that is as wide as the tube at every zoom. It has no width for a plan with no error.
export function tubeLayer(plan, color) {
  const line = toLine(plan.points);
  const style = { color, opacity: 0.25, interactive: false };
  const layer = L.polyline(line, style);
  const middle = line[Math.floor(line.length / 2)];
  const fit = () =>
    layer.setStyle({ weight: pixelsFor(2 * (plan.error?.horizontal_m ?? 0), middle) });
  layer.on("add", () => {
    fit();
    map.on("zoomend", fit);
  });
  return layer.on("remove", () => map.off("zoomend", fit));
}

export function formatError({ horizontal_m: sideM = 0, vertical_m: upM = 0, time_s: timeS = 0 }) {
  return `Clear for an aircraft up to ${sideM} m to the side, ${upM} m high or low, and ${timeS} s early or late.`;
}
