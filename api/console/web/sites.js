// Landing sites, and the escape routes of the plan that is in the profile.
import { call, send } from "./api.js";
import { attempt, byId, colour, el, formatDuration, listItem } from "./dom.js";
import { L, addTool, chooseTool, map, toLatLng, toLine, toPlace } from "./map.js";

const MOST_DRAWN = 1000;
const MOST_LISTED = 100;
const MARKER_PIXELS = 18;

const stored = L.layerGroup().addTo(map);
const escapes = L.layerGroup().addTo(map);
let latestListing = 0;

function describe(site) {
  return [
    site.hover_only ? "Pad" : "Any aircraft",
    site.heading_deg !== undefined && `runway ${Math.round(site.heading_deg)}°`,
    site.recharge_s > 0 && `recharges in ${formatDuration(site.recharge_s)}`,
  ]
    .filter(Boolean)
    .join(", ");
}

export function siteMarker(site) {
  const icon = L.divIcon({
    className: "site",
    html: el("span", {}, site.recharge_s > 0 ? "+" : "H"),
    iconSize: [MARKER_PIXELS, MARKER_PIXELS],
  });
  const text = `${site.name ?? site.id ?? "Landing site"}: ${describe(site)}`;
  return L.marker(toLatLng(site), { icon, keyboard: false }).bindTooltip(el("span", {}, text));
}

function siteItem(site) {
  return listItem({
    title: site.name ?? site.id,
    detail: describe(site),
    onOpen: () => map.panTo(toLatLng(site)),
    removal: "Delete site",
    onRemove: async () => {
      await send("DELETE", `sites/${encodeURIComponent(site.id)}`);
      await loadSites();
    },
  });
}

function boxInView() {
  const view = map.getBounds();
  const whole = view.getEast() - view.getWest() >= 360;
  const [west, east] = [view.getSouthWest(), view.getNorthEast()].map((each) => toPlace(each).lon);
  const [south, north] = [Math.max(view.getSouth(), -90), Math.min(view.getNorth(), 90)];
  return [whole ? -180 : west, south, whole ? 180 : east, north].join();
}

export function loadSites() {
  const listing = ++latestListing;
  return attempt("The landing sites could not be listed", async () => {
    const { sites } = await call("GET", "sites", {
      query: { bbox: boxInView(), limit: MOST_DRAWN },
    });
    if (listing === latestListing) {
      stored.clearLayers();
      sites.forEach((site) => stored.addLayer(siteMarker(site)));
      byId("sites").replaceChildren(...sites.slice(0, MOST_LISTED).map(siteItem));
    }
  });
}

function wayLine(way, text, dashArray) {
  const line = L.polyline(toLine(way.points), { color: colour("energy"), weight: 2, dashArray });
  return line.bindTooltip(el("span", {}, `${text} in ${formatDuration(way.duration_s)}`), {
    sticky: true,
  });
}

// Draws a plan's escapes and its point of no return, or with null removes them.
export function showEscapesOf(plan) {
  escapes.clearLayers();
  plan?.escapes.forEach((way) => escapes.addLayer(wayLine(way, `To ${way.site_id}`, "6 4")));
  if (plan?.point_of_no_return) {
    const icon = L.divIcon({ className: "site no-return", iconSize: [12, 12] });
    const marker = L.marker(toLatLng(plan.point_of_no_return), { icon, keyboard: false });
    escapes.addLayer(marker.bindTooltip(el("span", {}, "Point of no return")));
  }
  if (plan?.point_of_no_return && plan.return_route) {
    escapes.addLayer(wayLine(plan.return_route, "Back to the start", "1 6"));
  }
}

addTool("site", {
  hint: () => "Click where an aircraft may land",
  click(latlng) {
    chooseTool("stops");
    attempt("The site was not added", async () => {
      await call("POST", "sites", {
        json: { sites: [{ name: "Landing site", ...toPlace(latlng) }] },
      });
      await loadSites();
    });
  },
});

map.on("moveend", loadSites);
