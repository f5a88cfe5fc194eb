import { watchAircraft } from "./aircraft.js";
import { attempt, notify } from "./dom.js";
import "./base-map.js";
import "./draw.js";
import "./files.js";
import { advanceFlights, watchFlights } from "./flights.js";
import { chooseTool } from "./map.js";
import "./request.js";
import { loadTerrain, showTile } from "./terrain.js";
import { loadForecasts } from "./wind.js";
import { advanceZones, loadZones } from "./zones.js";
import { loadSites } from "./sites.js";

const TICK_MS = 250;

chooseTool("stops");
await attempt("The terrain could not be listed", async () => {
  const tiles = await loadTerrain();
  if (tiles.length) {
    showTile(tiles.at(-1));
  } else {
    notify("Start with terrain", ["Drop an .hgt, GeoTIFF, DTED or ASCII grid file on the map."]);
    await loadZones();
  }
});
await attempt("The forecasts could not be listed", loadForecasts);
loadSites();
watchFlights();
watchAircraft();
setInterval(() => {
  advanceFlights();
  advanceZones();
}, TICK_MS);
