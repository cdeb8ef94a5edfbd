// Who is looking. The service decides what they may do: this only chooses where the page starts.

import { Failure, token } from "./api.js";
import { byId, h, redraw } from "./dom.js";
import { words } from "./format.js";
import { fullName, isWithin } from "./paths.js";

/** The highest nodes whose figures the caller may see. */
export function rootsOf({ name, grants }) {
  const seeing = grants.filter((grant) => grant.role !== "ROLE_PUBLISHER");
  const paths = [...new Set(seeing.map((grant) => grant.portfolio))];
  if (!paths.length) {
    throw new Failure({ error: `No role lets ${name} see figures.`, code: "PERMISSION_DENIED" });
  }
  return paths.filter((path) => !paths.some((other) => other !== path && isWithin(path, other)));
}

export function showCaller({ name, grants }) {
  const roles = grants.map((each) => `${words(each.role, "ROLE_")}: ${fullName(each.portfolio)}`);
  redraw(
    byId("caller"),
    name && h("bdi", { title: roles.join("\n") }, name),
    name && token.get() && h("button.link", { onclick: signOut }, "Sign out"),
  );
}

/** Asks for a token. The page then starts afresh, so that nothing of the last caller's is left. */
export function signIn(failure) {
  const dialog = byId("sign-in");
  const [form, problem] = [dialog.querySelector("form"), dialog.querySelector(".error")];
  problem.textContent = failure.message;
  problem.hidden = !token.get() && failure.code === "UNAUTHENTICATED";
  form.onsubmit = (event) => {
    event.preventDefault();
    startAs(form.elements.token.value.trim());
  };
  dialog.onclose = () => dialog.showModal();
  dialog.showModal();
}

function signOut() {
  history.replaceState(null, "", location.pathname);
  startAs("");
}

function startAs(text) {
  token.set(text);
  location.reload();
}
