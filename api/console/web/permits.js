// The permits of the flight that is being planned, and the offer of one when a zone blocks a stop.
import { call } from "./api.js";
import { byId, el } from "./dom.js";

const BLOCKED = ["start_blocked", "via_blocked", "goal_blocked"];
const CULPRIT = /wrong side of zone "(.*)", or within/s;

const names = new Map();

function show() {
  const item = ([id, name]) => {
    const onclick = () => {
      names.delete(id);
      show();
    };
    const remove = { type: "button", className: "remove", title: "Drop the permit", onclick };
    return el("li", {}, el("span", {}, `Permit for ${name}`), el("button", remove, "×"));
  };
  byId("permits").replaceChildren(...[...names].map(item));
  byId("permits").hidden = names.size === 0;
}

export const chosenPermits = () => [...names.keys()];

export function clearPermits() {
  names.clear();
  show();
}

async function blockingZone({ job, request }) {
  const id = BLOCKED.includes(job.reason?.code) && CULPRIT.exec(job.reason.message)?.[1];
  const stored = () => call("GET", `zones/${encodeURIComponent(id)}`).catch(() => null);
  return id && (request.zones?.find((zone) => zone.id === id) ?? (await stored()));
}

// Fills itself once the zone is known. `replan` gets the request with the permit added.
export function permitOffer(run, replan) {
  const offer = el("div", {});
  blockingZone(run).then((zone) => {
    const permits = run.request.permits ?? [];
    const isClosed = zone?.keep_in || zone?.category === "OPERATIONAL_INTENT";
    if (!zone || isClosed || permits.includes(zone.id)) {
      return;
    }
    const name = zone.name ?? zone.id;
    const onclick = () => {
      names.set(zone.id, name);
      show();
      replan({ ...run.request, permits: [...permits, zone.id] });
    };
    offer.className = "actions";
    offer.append(el("button", { id: "use-permit", onclick }, `I have a permit for ${name}`));
  });
  return offer;
}

export function permitsUsed({ permitted_zones: ids = [] }) {
  const listed = ids.map((id) => names.get(id) ?? id).join(", ");
  return listed && el("p", { className: "warning" }, `Enters by permit: ${listed}`);
}
