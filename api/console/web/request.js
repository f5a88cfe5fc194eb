// The planning form and its stops on the map, which together make a job request.
import { byId, colour, el } from "./dom.js";
import { unusedVehicleId } from "./flights.js";
import { clearJob, runJob } from "./job.js";
import { L, addTool, map, showBounds, showHint, toLatLng, toLine, toPlace } from "./map.js";
import { typedWind } from "./wind.js";
import { chosenPermits, clearPermits } from "./permits.js";
import { chosenSearch, clearSearch } from "./search.js";
import { zoneLayer } from "./zones.js";
import { typedEnergy, typedEnergyOptions } from "./energy.js";

const MARKER_PIXELS = { end: 22, via: 12 };

const form = byId("request");
const fields = form.elements;
const drawn = L.layerGroup().addTo(map);

// A stop has no height of its own unless it came from a mission.
let flight = { via: [] };
let missionZones = null;

const allStops = () => [flight.start, ...flight.via, flight.goal].filter(Boolean);

function stopMarker(stop) {
  const letter = (stop === flight.start && "A") || (stop === flight.goal && "B");
  const size = letter ? MARKER_PIXELS.end : MARKER_PIXELS.via;
  const icon = L.divIcon({
    className: "stop",
    html: el("span", {}, letter),
    iconSize: [size, size],
  });
  const marker = L.marker(toLatLng(stop), { icon, draggable: true });
  marker.on("dragend", () => {
    Object.assign(stop, toPlace(marker.getLatLng()));
    stopsChanged();
  });
  marker.on("click", () => {
    if (!letter) {
      flight.via = flight.via.filter((each) => each !== stop);
      stopsChanged();
    }
  });
  return marker;
}

function stopsChanged() {
  clearJob();
  drawn.clearLayers();
  allStops().forEach((stop) => drawn.addLayer(stopMarker(stop)));
  if (missionZones) {
    const style = { color: colour("route"), weight: 1.5, dashArray: "2 5", interactive: false };
    drawn.addLayer(L.polyline(toLine(allStops()), style));
    missionZones.forEach((zone) => drawn.addLayer(zoneLayer(zone)));
  }
  for (const end of ["start", "goal"]) {
    const stop = flight[end];
    fields[end].value = stop ? `${stop.lat.toFixed(5)}, ${stop.lon.toFixed(5)}` : "";
    fields[end].setCustomValidity("");
  }
  byId("check").hidden = !missionZones;
  showHint();
}

function readTypedStop(input) {
  const [lat, lon, extra] = input.value
    .trim()
    .split(/[\s,;]+/)
    .map(Number);
  if (!(Math.abs(lat) <= 90 && Math.abs(lon) <= 180) || extra !== undefined) {
    input.setCustomValidity("Give latitude and longitude in degrees, such as 46.8, 9.81");
    return;
  }
  flight[input.name] = { ...flight[input.name], lat, lon };
  stopsChanged();
}

function showVehicleFields() {
  for (const fieldset of form.querySelectorAll("fieldset")) {
    fieldset.disabled = fieldset.name !== fields.type.value;
  }
}

const vehicleFields = () => fields[fields.type.value];
const vehicleInputs = () => [...vehicleFields().querySelectorAll("input")];

// An empty input becomes null, which the API takes as absent. A name with a dot is that of a
// field within a field.
function numbersOf(inputs) {
  const numbers = {};
  for (const input of inputs) {
    const [outer, inner] = input.name.split(".");
    const value = input.value ? Number(input.value) : null;
    numbers[outer] = inner ? { ...numbers[outer], [inner]: value } : value;
  }
  return numbers;
}

// The profile supplies whatever is left empty.
function buildVehicle() {
  const errors = [fields.horizontal_m, fields.vertical_m, fields.time_s];
  return {
    id: fields.vehicle_id.value || unusedVehicleId(),
    type: fields.type.value,
    profile: vehicleFields().elements.profile.value,
    ...numbersOf(vehicleInputs()),
    energy: typedEnergy(),
    error: errors.some((input) => input.value) ? numbersOf(errors) : null,
  };
}

function buildRequest(kind) {
  const withHeight = (stop) => ({ alt_m: fields.alt_m.valueAsNumber, alt_ref: "agl", ...stop });
  const search = kind === "route" ? chosenSearch() : null;
  return {
    kind: search ? "search" : kind,
    flights: [
      {
        ...flight,
        vehicle: buildVehicle(),
        start: withHeight(flight.start),
        via: search ? [] : flight.via.map(withHeight),
        goal: flight.goal && withHeight(flight.goal),
        search,
        ...typedEnergyOptions(),
        take_off: fields.take_off.checked,
        land: fields.land.checked,
        depart_at: new Date(Date.now() + 1000 * Number(fields.delay_s.value)).toISOString(),
      },
    ],
    clearance: {
      ...numbersOf([fields.min_agl_m, fields.max_agl_m, fields.zone_m]),
      measure: fields.measure.value,
    },
    zones: missionZones,
    permits: chosenPermits(),
    wind: typedWind(),
    objective: fields.least_energy.checked ? "energy" : null,
    planner: fields.planner.value,
  };
}

export function loadMission(mission) {
  clearSearch();
  flight = mission.flight;
  missionZones = mission.zones;
  fields.take_off.checked = Boolean(flight.take_off);
  fields.land.checked = Boolean(flight.land);
  fields.type.value = flight.vehicle?.type ?? fields.type.value;
  showVehicleFields();
  for (const input of vehicleInputs()) {
    input.value = flight.vehicle?.[input.name] || input.value;
  }
  showBounds(L.latLngBounds(toLine(allStops())));
  stopsChanged();
}

export function clearStops() {
  flight = { via: [] };
  missionZones = null;
  clearPermits();
  clearSearch();
  stopsChanged();
}

addTool("stops", {
  hint() {
    if (!flight.start) {
      return "Click the start";
    }
    if (fields.pattern.value) {
      return flight.goal ? "Drag a stop or a corner" : "Plan, or click where the flight ends";
    }
    return flight.goal ? "Drag a stop, or click to add a via point" : "Click the goal";
  },
  click(latlng) {
    const end = ["start", "goal"].find((each) => !flight[each]);
    if (end) {
      flight[end] = toPlace(latlng);
    } else if (!fields.pattern.value) {
      flight.via.push(toPlace(latlng));
    }
    stopsChanged();
  },
});

byId("clear").onclick = clearStops;
fields.start.onchange = fields.goal.onchange = (event) => readTypedStop(event.target);
form.onchange = showVehicleFields;
form.onsubmit = (event) => {
  event.preventDefault();
  runJob(buildRequest(event.submitter.value), { onCommit: clearStops });
};
showVehicleFields();
