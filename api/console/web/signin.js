// The credential, which is kept for this tab alone, and the dialog that asks for it.
import { byId } from "./dom.js";

const STORAGE_KEY = "talweg.credential";
const dialog = byId("sign-in");
let signedIn = null;

export function authorization() {
  const credential = sessionStorage.getItem(STORAGE_KEY);
  return credential ? { Authorization: `Bearer ${credential}` } : {};
}

// Resolves once the user has given a credential. `problem` is why the last one was refused.
export function signIn(problem) {
  if (!dialog.open) {
    byId("sign-in-problem").textContent = sessionStorage.getItem(STORAGE_KEY) ? problem : "";
    signedIn = Promise.withResolvers();
    dialog.showModal();
  }
  return signedIn.promise;
}

dialog.oncancel = (event) => event.preventDefault();

dialog.onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem(STORAGE_KEY, event.target.elements.credential.value.trim());
  event.target.reset();
  byId("sign-out").hidden = false;
  dialog.close();
  signedIn.resolve();
};

byId("sign-out").hidden = !sessionStorage.getItem(STORAGE_KEY);
byId("sign-out").onclick = () => {
  sessionStorage.removeItem(STORAGE_KEY);
  location.reload();
};
