// Files that the user drops or chooses. Each goes where its kind belongs.
import { call } from "./api.js";
import { attempt, byId, notify } from "./dom.js";
import { runJob } from "./job.js";
import { clearStops, loadMission } from "./request.js";
import { loadTerrain, showTile } from "./terrain.js";
import { loadForecasts, showForecast } from "./wind.js";
import { loadZones, showZones } from "./zones.js";
import { loadSites } from "./sites.js";

const TERRAIN_NAME = /\.(hgt|tiff?|dt[012]|asc|gz|zip)$/i;
const ZONE_MEMBER = /\.(shp|gpkg|kml|geojson)/i;
const TERRAIN_MEMBER = /\.(hgt|tif|dt[012]|asc)/i;
const ZIP_DIRECTORY_ENTRY = "PK\x01\x02";
const ZIP_TAIL_BYTES = 65536;
const FORECAST_START = /^(GRIB|CDF|.HDF)/;
const FORECAST_NAME = /\.(grib2?|grb2?|nc4?)$/i;
const MISSION_TEXT = /^\s*QGC WPL|"fileType"\s*:\s*"Plan"|^.?latitude.*altitude\((m|ft)\)/i;
const DJI_MEMBER = /waylines\.wpml|wpmz\/template\.kml/;
const FENCE_TEXT = /^\s*\d+\s+\d+\s+\d+\s+500[1-4]\s/m;
const SITES_TEXT = /^RALLY\s|^\s*\{\s*"sites"\s*:/m;
const RALLY_TEXT = /^\s*\d+\s+\d+\s+\d+\s+5100\s/m;
const GPX_TEXT = /<gpx[\s>]/i;
const JOB_TEXT = /"flights"\s*:/;

function upload(path, file, options = {}) {
  return call("POST", path, { body: file, query: { name: file.name, ...options } });
}

// Warnings tell what was approximated or left out, so they stay until they are dismissed.
function report(title, warnings) {
  notify(title, warnings, warnings.length ? "warning" : "news");
}

async function addTerrain(file) {
  const options = Object.fromEntries(new FormData(byId("terrain-options")));
  const tile = await upload("terrain", file, options);
  report(`${file.name}: terrain added`, tile.warnings);
  await loadTerrain();
  showTile(tile);
}

async function addForecast(file) {
  const forecast = await upload("forecasts", file);
  report(`${file.name}: forecast added`, forecast.warnings);
  await loadForecasts();
  await showForecast(forecast);
}

async function addZones(file) {
  const options = Object.fromEntries(new FormData(byId("zone-options")));
  const { zones, warnings } = await upload("zones", file, options);
  report(`${file.name}: ${zones.length} ${zones.length === 1 ? "zone" : "zones"} added`, warnings);
  if (zones.length) {
    showZones(zones);
  }
  await loadZones();
}

async function addSites(file) {
  const { sites } = await upload("sites", file);
  report(
    `${file.name}: ${sites.length} landing ${sites.length === 1 ? "site" : "sites"} added`,
    [],
  );
  await loadSites();
}

async function addMission(file) {
  const options = { home_alt_m: byId("home").value, route_agl_m: byId("route-agl").value };
  const mission = await upload("missions", file, options);
  report(`${file.name}: mission loaded`, mission.warnings);
  loadMission(mission);
}

// UTF-16 is told by its byte-order mark.
async function readText(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]];
  return new TextDecoder(encoding).decode(bytes);
}

// A ZIP archive lists its members at its end. Terrain often comes with a drawing of its extent.
async function isArchiveOfZones(file) {
  const tail = await file.slice(-ZIP_TAIL_BYTES).text();
  const start = tail.indexOf(ZIP_DIRECTORY_ENTRY);
  const members = start < 0 ? "" : tail.slice(start);
  return ZONE_MEMBER.test(members) && !TERRAIN_MEMBER.test(members);
}

function isMission(text) {
  const isRoute = GPX_TEXT.test(text) && !byId("zone-options").elements.buffer_m.value;
  return isRoute || (MISSION_TEXT.test(text) && !FENCE_TEXT.test(text));
}

async function addFile(file) {
  if (FORECAST_NAME.test(file.name) || FORECAST_START.test(await file.slice(0, 4).text())) {
    return addForecast(file);
  }
  if (TERRAIN_NAME.test(file.name)) {
    return (await isArchiveOfZones(file)) ? addZones(file) : addTerrain(file);
  }
  if (/\.kmz$/i.test(file.name) && DJI_MEMBER.test(await file.slice(-ZIP_TAIL_BYTES).text())) {
    return addMission(file);
  }
  const text = await readText(file);
  if (JOB_TEXT.test(text)) {
    clearStops();
    return runJob(JSON.parse(text), { file, onCommit: clearStops });
  }
  if (SITES_TEXT.test(text) || RALLY_TEXT.test(text)) {
    return addSites(file);
  }
  return isMission(text) ? addMission(file) : addZones(file);
}

// Terrain goes first, since the other files may need the ground.
async function addFiles(files) {
  const isTerrain = (file) => TERRAIN_NAME.test(file.name);
  for (const file of [...files].sort((a, b) => isTerrain(b) - isTerrain(a))) {
    const pending = notify(`Reading ${file.name}…`);
    await attempt(`${file.name} was refused`, () => addFile(file));
    pending.remove();
  }
}

byId("files").onchange = ({ target }) => {
  addFiles(target.files);
  target.value = "";
};

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
  });
}
document.addEventListener("drop", (event) => addFiles(event.dataTransfer.files));
