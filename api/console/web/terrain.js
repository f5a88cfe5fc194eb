// The stored terrain: its list, its outlines and its shaded relief.
import { list, send } from "./api.js";
import { byId, el, formatDistance, listItem } from "./dom.js";
import { L, map } from "./map.js";

const RELIEF_MIN_ZOOM = 8;
const TILE_PIXELS = 256;

const outlines = L.featureGroup().addTo(map);

export function boundsOf({ bounds: { south, west, north, east } }) {
  return L.latLngBounds([south, west], [north, east < west ? east + 360 : east]);
}

// Fills the view with a tile, close enough for its relief to be drawn.
export function showTile(tile) {
  const bounds = boundsOf(tile);
  const zoom = Math.max(map.getBoundsZoom(bounds), RELIEF_MIN_ZOOM);
  map.setView(bounds.getCenter(), zoom + 1, { animate: false });
}

function hasTerrain({ x, y, z }) {
  const corner = (step, worlds) =>
    map.unproject([(x + step + worlds * 2 ** z) * TILE_PIXELS, (y + step) * TILE_PIXELS], z);
  const copies = [0, 1].map((worlds) => L.latLngBounds(corner(0, worlds), corner(1, worlds)));
  return outlines
    .getLayers()
    .some((each) => copies.some((copy) => each.getBounds().overlaps(copy)));
}

async function paintRelief(canvas, coords) {
  if (hasTerrain(coords)) {
    const response = await send("GET", `relief/${coords.z}/${coords.x}/${coords.y}`);
    canvas.getContext("2d").drawImage(await createImageBitmap(await response.blob()), 0, 0);
  }
}

const Relief = L.GridLayer.extend({
  createTile(coords, done) {
    const canvas = el("canvas", { width: TILE_PIXELS, height: TILE_PIXELS });
    paintRelief(canvas, coords).then(() => done(null, canvas), done);
    return canvas;
  },
});
const relief = new Relief({ minZoom: RELIEF_MIN_ZOOM, updateWhenZooming: false }).addTo(map);

function tileItem(tile) {
  const heights = `${Math.round(tile.min_alt_m)}–${Math.round(tile.max_alt_m)} m AMSL`;
  return listItem({
    title: tile.name ?? tile.id,
    detail: `${formatDistance(tile.resolution_m)} grid, ${heights}`,
    onOpen: () => showTile(tile),
    removal: "Delete terrain",
    onRemove: async () => {
      await send("DELETE", `terrain/${tile.id}`);
      await loadTerrain();
    },
  });
}

// Gives the stored tiles.
export async function loadTerrain() {
  const tiles = await list("terrain", "tiles");
  const style = { color: "#6f7f5c", weight: 1, fill: false, interactive: false };
  outlines.clearLayers();
  tiles.forEach((tile) => outlines.addLayer(L.rectangle(boundsOf(tile), style)));
  relief.redraw();
  byId("terrain").replaceChildren(...tiles.map(tileItem));
  return tiles;
}
