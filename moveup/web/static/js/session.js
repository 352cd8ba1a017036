// Signing in. The token is traded for a cookie that no script can read, and is not kept.

import { request } from "./api.js";
import { byId } from "./dom.js";

/** The regions that this browser may read and decide in, after asking for a token where one is needed. */
export async function openSession() {
  let session = await request("session");
  if (!session.read.length) session = await askForToken();
  byId("sign-out").hidden = !session.tokens;
  byId("sign-out").onclick = () => request("sign-out", { method: "POST" }).finally(() => location.reload());
  return session;
}

function askForToken() {
  const dialog = byId("sign-in");
  const form = dialog.querySelector("form");
  dialog.onclose = () => dialog.showModal();
  dialog.showModal();
  return new Promise((resolve) => {
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        resolve(await request("sign-in", { method: "POST", token: encodeURI(byId("token").value.trim()) }));
        dialog.onclose = null;
        dialog.close();
      } catch (error) {
        byId("sign-in-error").textContent = `Not signed in: ${error.message}.`;
      }
      form.reset();
    };
  });
}
