// The side profile of one plan: the ground, the band that it had to stay in, its path with the
// tube round it, and the wind.
import { call } from "./api.js";
import { attempt, byId, formatDistance, formatDuration } from "./dom.js";
import { L, distanceM, map, pointAt, toLatLng } from "./map.js";
import { formatWind, showWindOf, windAlong } from "./wind.js";
import { energyShapes, remainingAt } from "./energy.js";
import { showEscapesOf } from "./sites.js";

const SAMPLES = 1000;
const MARGIN = { left: 64, right: 20, top: 8, bottom: 24 };
const TICK_GAP_PIXELS = { x: 110, y: 30 };
const HEADROOM_M = 20;
const WIND_ROW = { pixels: 18, gap: 70 };

const figure = byId("profile");
const chart = figure.querySelector("svg");
const dot = L.circleMarker([0, 0], {
  radius: 5,
  color: "#17222e",
  fillColor: "white",
  fillOpacity: 1,
});
let shown = null;

function shape(tag, attributes, text = "") {
  const element = document.createElementNS(chart.namespaceURI, tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  element.textContent = text;
  return element;
}

// Evenly spaced points of a plan, each with its distance from the start.
function resample(points) {
  let alongM = 0;
  const measured = points.map((point, i) => {
    alongM += i && distanceM(points[i - 1], point);
    return { ...point, along_m: alongM };
  });
  return Array.from({ length: SAMPLES + 1 }, (_, i) =>
    i ? pointAt(measured, "along_m", (alongM * i) / SAMPLES) : measured[0],
  );
}

// NaN where the ground is unknown.
async function groundUnder(samples) {
  const json = { points: samples.map(({ lat, lon }) => ({ lat, lon })) };
  const { points } = await call("POST", "elevation/profile", { json });
  return points.map((point) => point.alt_m ?? NaN);
}

// Maps values to pixels, with ticks at round values about `gap` pixels apart.
function axis([low, high], [from, to], gap) {
  const rough = ((high - low) * gap) / Math.abs(to - from);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return {
    low,
    high,
    pixel: (value) => from + ((value - low) * (to - from)) / (high - low),
    ticks: Array.from(
      { length: Math.floor(high / step) - first + 1 },
      (_, i) => (first + i) * step,
    ),
  };
}

function axesFor({ samples, ceilingM, errorM }) {
  const heights = samples
    .flatMap((sample) => [sample.alt_m + errorM, sample.ground_m, sample.ground_m + ceilingM])
    .filter(Number.isFinite);
  const heightRange = [Math.min(...heights) - HEADROOM_M, Math.max(...heights) + HEADROOM_M];
  const { width, height } = chart.getBoundingClientRect();
  return {
    x: axis(
      [0, samples.at(-1).along_m || 1],
      [MARGIN.left, width - MARGIN.right],
      TICK_GAP_PIXELS.x,
    ),
    y: axis(
      heightRange,
      [
        height - MARGIN.bottom,
        MARGIN.top + (samples.some((sample) => sample.wind) ? WIND_ROW.pixels : 0),
      ],
      TICK_GAP_PIXELS.y,
    ),
  };
}

function gridOf({ x, y }) {
  const [left, right, bottom] = [x.pixel(x.low), x.pixel(x.high), y.pixel(y.low)];
  return [
    ...y.ticks.flatMap((tick) => [
      shape("path", { class: "grid", d: `M${left},${y.pixel(tick)}H${right}` }),
      shape("text", { x: left - 8, y: y.pixel(tick) + 4, "text-anchor": "end" }, `${tick} m`),
    ]),
    ...x.ticks.map((tick) =>
      shape(
        "text",
        { x: x.pixel(tick), y: bottom + 16, "text-anchor": "middle" },
        formatDistance(tick),
      ),
    ),
  ];
}

// The runs of samples whose ground is known.
function knownRuns(samples) {
  const runs = [[]];
  samples.forEach((sample) =>
    Number.isNaN(sample.ground_m) ? runs.push([]) : runs.at(-1).push(sample),
  );
  return runs.filter((run) => run.length);
}

// The runs of samples in which a VTOL hovers or transitions.
function rotorRuns(samples) {
  const runs = [[]];
  samples.forEach((sample) =>
    ["hover", "transition"].includes(sample.phase) ? runs.at(-1).push(sample) : runs.push([]),
  );
  return runs.filter((run) => run.length);
}

// A row of arrows over the chart, for the part of the wind that blows along the path.
function windRow(samples, x) {
  const count = Math.max(Math.floor((x.pixel(x.high) - x.pixel(x.low)) / WIND_ROW.gap), 1);
  const chosen = Array.from(
    { length: count },
    (_, i) => samples[Math.round((SAMPLES * (i + 0.5)) / count)],
  );
  return chosen
    .filter((sample) => sample.wind)
    .flatMap(({ wind, heading_deg: headingDeg, along_m: alongM }) => {
      const course = (headingDeg * Math.PI) / 180;
      const tailwind = wind.east_mps * Math.sin(course) + wind.north_mps * Math.cos(course);
      const [at, y, way] = [x.pixel(alongM), MARGIN.top + 6, tailwind < 0 ? -1 : 1];
      const length = Math.min(6 + 2 * Math.abs(tailwind), 30);
      const tail = way > 0 ? at - length : at;
      const head = `l${-4 * way},-3m0,6l${4 * way},-3`;
      return [
        shape("path", { class: "wind", d: `M${tail},${y}h${way * length}${head}` }),
        shape(
          "text",
          { x: at + 4, y: y + 4 },
          `${way > 0 ? "+" : "−"}${Math.abs(tailwind).toFixed(1)}`,
        ),
      ];
    });
}

function draw() {
  if (!shown?.samples) {
    return;
  }
  const { samples, floorM, ceilingM, errorM } = shown;
  const { x, y } = axesFor(shown);
  const trace = (run, heightOf) =>
    run.map(
      (sample) => `${x.pixel(sample.along_m)},${y.pixel(Math.min(heightOf(sample), y.high))}`,
    );
  const area = (name, lowOf, highOf) =>
    knownRuns(samples).map((run) =>
      shape("polygon", {
        class: name,
        points: [...trace(run, lowOf), ...trace(run, highOf).reverse()],
      }),
    );
  const cursor = shape("path", { class: "cursor" });
  chart.replaceChildren(
    ...area(
      "band",
      (sample) => sample.ground_m + floorM,
      (sample) => sample.ground_m + ceilingM,
    ),
    ...area(
      "ground",
      () => y.low,
      (sample) => sample.ground_m,
    ),
    ...area(
      "tube",
      (sample) => sample.alt_m - errorM,
      (sample) => sample.alt_m + errorM,
    ),
    ...gridOf({ x, y }),
    shape("polyline", { class: "path", points: trace(samples, (sample) => sample.alt_m) }),
    ...rotorRuns(samples).map((run) =>
      shape("polyline", { class: "rotors", points: trace(run, (sample) => sample.alt_m) }),
    ),
    ...energyShapes(shown.plan, samples, { x, y }, shape),
    ...windRow(samples, x),
    cursor,
  );
  chart.onpointermove = ({ offsetX }) => {
    const sample = samples.find((each) => x.pixel(each.along_m) >= offsetX) ?? samples.at(-1);
    cursor.setAttribute("d", `M${x.pixel(sample.along_m)},${MARGIN.top}V${y.pixel(y.low)}`);
    pointOut(sample);
  };
  chart.onpointerleave = () => {
    cursor.removeAttribute("d");
    pointOut(null);
  };
}

function pointOut(sample) {
  const readout = byId("profile-readout");
  if (!sample) {
    readout.textContent = "Height above mean sea level";
    dot.remove();
    return;
  }
  const aboveM = Math.round(sample.alt_m - sample.ground_m);
  readout.textContent = [
    formatDistance(sample.along_m),
    formatDuration(sample.t_s),
    `${Math.round(sample.alt_m)} m AMSL`,
    Number.isNaN(aboveM) ? "ground unknown" : `${aboveM} m AGL`,
    ...(sample.phase ? [sample.phase.replace("_", "-")] : []),
    ...(sample.remaining_wh === undefined ? [] : [`${sample.remaining_wh.toFixed(1)} Wh left`]),
    ...(sample.wind ? [`wind ${formatWind(sample.wind)}`] : []),
  ].join(" · ");
  dot.setLatLng(toLatLng(sample)).addTo(map);
}

// `owner` is "job" or "flight". `flatM` is the height of level ground, if the job declared it.
export function showProfile(owner, plan, flatM) {
  const { min_agl_m: floorM = 0, max_agl_m: ceilingM = Infinity } = plan.rules ?? {};
  const view = (shown = { owner, plan, floorM, ceilingM, errorM: plan.error?.vertical_m ?? 0 });
  return attempt("The ground profile could not be loaded", async () => {
    const samples = resample(plan.points);
    const ground = Number.isFinite(flatM) ? samples.map(() => flatM) : await groundUnder(samples);
    const winds = await windAlong(plan, samples);
    if (view === shown) {
      view.samples = samples.map((sample, i) => ({
        ...sample,
        ground_m: ground[i],
        wind: winds[i],
        remaining_wh: remainingAt(plan, sample.t_s),
      }));
      figure.querySelector(".key.rotors").hidden = !rotorRuns(samples).length;
      figure.querySelector(".key.wind").hidden = !winds.some(Boolean);
      figure.querySelector(".key.tube").hidden = !view.errorM;
      figure.querySelector(".key.energy").hidden = plan.energy_wh === undefined;
      showWindOf(plan);
      showEscapesOf(plan);
      byId("profile-title").textContent = plan.vehicle_id;
      Object.assign(figure, { className: owner, hidden: false });
      pointOut(null);
      draw();
    }
  });
}

export function hideProfile(owner) {
  if (shown?.owner === owner) {
    shown = null;
    figure.hidden = true;
    showWindOf(null);
    showEscapesOf(null);
  }
}

new ResizeObserver(draw).observe(figure);
