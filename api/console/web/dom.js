// Building the page. Text goes in as text nodes, so a name is never read as markup.

const NOTICE_MS = 6000;
const MAX_NOTICES = 4;

export const byId = (id) => document.getElementById(id);

export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

// Shows a message over the map. A "warning" or a "problem" stays until it is clicked.
export function notify(title, lines = [], tone = "news") {
  const notice = el(
    "div",
    { className: `notice ${tone}`, onclick: () => notice.remove() },
    el("b", {}, title),
    ...lines.map((line) => el("p", {}, line)),
  );
  const notices = byId("notices");
  notices.prepend(notice);
  notices.children[MAX_NOTICES]?.remove();
  if (tone === "news") {
    setTimeout(() => notice.remove(), NOTICE_MS);
  }
  return notice;
}

// Runs `action`, and tells the user if it fails.
export async function attempt(failure, action) {
  try {
    await action();
  } catch (error) {
    notify(failure, [error.message], "problem");
  }
}

// An item of a sidebar list. `removal` names what `onRemove` does, as in "Delete zone".
export function listItem({ title, detail, onOpen, removal, onRemove }) {
  const question = `${removal} ${title}?`;
  const remove = () => confirm(question) && attempt(`${removal} failed`, onRemove);
  return el(
    "li",
    {},
    el(
      "button",
      { className: "open", onclick: onOpen },
      el("span", {}, title),
      el("small", {}, detail),
    ),
    onRemove && el("button", { className: "remove", title: removal, onclick: remove }, "×"),
  );
}

export function formatDistance(metres) {
  return metres < 1000 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(1))} km`;
}

export function formatDuration(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

// "no_route" becomes "No route".
export function formatEnum(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}
