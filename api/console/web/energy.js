// The battery: its fields in the planning form, and its line in the profile.
import { byId } from "./dom.js";

const fields = byId("request").elements;
const FIGURES = ["capacity_wh", "mass_kg", "cruise_w", "hover_w"];

const numberIn = (name) => (fields[name].value ? fields[name].valueAsNumber : null);

// Null unless a figure is typed. A profile may still bring its own.
export function typedEnergy() {
  const percent = numberIn("reserve_percent");
  const figures = Object.fromEntries(FIGURES.map((name) => [name, numberIn(name)]));
  return Object.values(figures).some((value) => value !== null) || percent !== null
    ? { ...figures, reserve: percent === null ? null : percent / 100 }
    : null;
}

// What the form adds to a flight.
export function typedEnergyOptions() {
  return {
    payload_kg: numberIn("payload_kg"),
    escapes: fields.escapes.checked ? {} : null,
    may_recharge: fields.may_recharge.checked,
  };
}

// What the battery holds at a time of a plan, or undefined if its energy is not counted.
export function remainingAt({ points }, timeS) {
  const next = points.findIndex((point) => point.t_s > timeS);
  if (next <= 0 || points[0].remaining_wh === undefined) {
    return points.at(next).remaining_wh;
  }
  const [from, to] = [points[next - 1], points[next]];
  const share = (timeS - from.t_s) / (to.t_s - from.t_s);
  return from.remaining_wh + share * (to.remaining_wh - from.remaining_wh);
}

// The battery's line has its own scale, from empty at the bottom to what the plan starts with.
export function energyShapes(plan, samples, { x, y }, shape) {
  if (plan.energy_wh === undefined) {
    return [];
  }
  const topWh = Math.max(samples[0].remaining_wh, plan.reserve_wh, 1);
  const [bottom, top] = [y.pixel(y.low), y.pixel(y.high)];
  const pixel = (wh) => bottom + (Math.max(wh, 0) / topWh) * (top - bottom);
  const [left, right] = [x.pixel(x.low), x.pixel(x.high)];
  const label = (at, wh, text, anchor) =>
    shape("text", { x: at, y: pixel(wh) - 4, "text-anchor": anchor }, text);
  const lastWh = plan.points.at(-1).remaining_wh;
  const turn = samples.find((sample) => sample.t_s >= plan.point_of_no_return?.t_s);
  return [
    shape("path", { class: "energy reserve", d: `M${left},${pixel(plan.reserve_wh)}H${right}` }),
    label(left + 4, plan.reserve_wh, `reserve ${Math.round(plan.reserve_wh)} Wh`, "start"),
    shape("polyline", {
      class: "energy",
      points: samples.map((sample) => `${x.pixel(sample.along_m)},${pixel(sample.remaining_wh)}`),
    }),
    label(right - 4, lastWh, `${Math.round(lastWh)} Wh left`, "end"),
    ...(turn
      ? [
          shape("path", {
            class: "energy reserve",
            d: `M${x.pixel(turn.along_m)},${top}V${bottom}`,
          }),
          shape("text", { x: x.pixel(turn.along_m) + 4, y: top + 10 }, "no return"),
        ]
      : []),
  ];
}
