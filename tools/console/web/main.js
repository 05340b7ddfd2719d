// Logs in, follows the address, and keeps the page fresh.

import { handleActions } from "./actions.js";
import { get, post, refusal, session } from "./api.js";
import { hasResized } from "./charts/frame.js";
import { part, patch } from "./dom.js";
import * as format from "./format.js";
import { TABS, banners, head } from "./head.js";
import { cluster } from "./pages/cluster.js";
import { instrument } from "./pages/instrument.js";
import { latency } from "./pages/latency.js";
import { market } from "./pages/market.js";
import { members } from "./pages/members.js";
import { reports } from "./pages/reports.js";
import { supervision } from "./pages/supervision.js";
import { address, empty } from "./parts.js";

const REFRESH_MS = 500;
const STALE_MS = 3000;

/** @type {Map<string, Page<never>>} */
const PAGES = new Map(
  Object.entries({ market, instrument, supervision, members, latency, reports, cluster }),
);

const form = part("login", HTMLFormElement);
const loginFault = part("login-fault", HTMLElement);
const shell = part("console", HTMLElement);
const main = part("page", HTMLElement);

/** @type {Summary | null} */
let summary = null;
/** @type {{ path: string, view: never } | null} What the page shows. */
let shown = null;
/** @type {string | null} Why the last refresh failed. */
let failure = null;
let refreshedAt = 0;
/** Counts refreshes, so that a slow answer cannot overwrite a later one. */
let round = 0;
let timer = 0;

function route() {
  const [path = "", search] = location.hash.split("?");
  const [, wanted = "", item = ""] = path.split("/");
  const name = PAGES.has(wanted) ? wanted : "market";
  return { path, name, item, query: new URLSearchParams(search), page: PAGES.get(name) ?? market };
}

async function refresh() {
  clearTimeout(timer);
  if (!session.login || document.hidden) return;
  const [own, { path, page, item, query }] = [++round, route()];
  /** @type {[Promise<Summary>, Promise<never>]} */
  const requests = [get("summary"), get(page.source(item, query))];
  const [top, body] = await Promise.allSettled(requests);
  if (own !== round) return;
  if (top.status === "fulfilled") summary = top.value;
  if (body.status === "fulfilled") shown = { path, view: body.value };
  const refused = [body, top].flatMap((it) => ("reason" in it ? [refusal(it.reason)] : []))[0];
  if (refused?.status === 401) return enter(null, "Your login has ended.");
  failure = refused?.message ?? null;
  // An address that names nothing is answered, and so is not stale.
  if (!refused || [400, 404].includes(refused.status)) refreshedAt = Date.now();
  timer = setTimeout(refresh, REFRESH_MS);
  render();
}

function staleness() {
  if (Date.now() - refreshedAt > STALE_MS) {
    return `${failure ?? "the venue is slow to answer"}, since ${format.time(refreshedAt)}`;
  }
  const isBehind = (summary?.market?.lag_ms ?? 0) > STALE_MS;
  return isBehind ? "the console is catching up with the journal" : null;
}

function renderHead() {
  if (!session.login) return;
  const why = staleness();
  shell.classList.toggle("stale", why !== null);
  patch(part("head", HTMLElement), head(route().name, session.login, summary, why !== null));
  patch(part("banners", HTMLElement), banners(summary, why));
}

function render() {
  renderHead();
  const { path, name, page, query } = route();
  const content = () =>
    summary && shown?.path === path
      ? page.render(shown.view, { summary, query })
      : empty(format.words(failure ?? "loading…"));
  main.className = name;
  patch(main, content());
  // A chart learns its size only once it is on the page.
  if (hasResized()) patch(main, content());
}

/**
 * @param {Login | null} login
 * @param {string} [fault]
 */
function enter(login, fault = "") {
  [session.login, summary, shown, failure, refreshedAt] = [login, null, null, null, Date.now()];
  round += 1;
  [form.hidden, shell.hidden, loginFault.textContent] = [login !== null, login === null, fault];
  part("confirm", HTMLDialogElement).close();
  patch(main, []);
  form.reset();
  if (!login) return form.querySelector("input")?.focus();
  format.useTimeZone(login.time_zone);
  render();
  void refresh();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  /** @type {Promise<Login>} */
  const login = post("login", Object.fromEntries(new FormData(form)));
  login.then(enter, (error) => (loginFault.textContent = format.words(refusal(error).message)));
});

shell.addEventListener("click", ({ target }) => {
  if (target instanceof Element && target.id === "make-reports") post("reports", {}).then(refresh, refresh);
  if (!(target instanceof Element && target.id === "logout")) return;
  post("logout", {}).then(
    () => enter(null),
    (error) => enter(null, `The login may still be open: ${refusal(error).message}.`),
  );
});

shell.addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement) {
    location.replace(address({ find: target.value, page: null }));
  }
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof HTMLInputElement || document.querySelector("dialog[open]");
  if (isTyping || !session.login || event.ctrlKey || event.metaKey || event.altKey) return;
  const [tab, finder] = [TABS[Number(event.key) - 1], document.getElementById("find")];
  if (tab) location.hash = `#/${tab}`;
  if (event.key === "/" && finder) {
    event.preventDefault();
    finder.focus();
  }
});

addEventListener("hashchange", () => {
  const finder = document.getElementById("find");
  if (finder instanceof HTMLInputElement && finder !== document.activeElement) {
    finder.value = route().query.get("find") ?? "";
  }
  failure = null;
  render();
  void refresh();
});
addEventListener("resize", render);
document.addEventListener("visibilitychange", refresh);
setInterval(renderHead, REFRESH_MS);
handleActions(refresh);

/** @type {Promise<Login>} */
const earlier = get("login");
earlier.then(enter, () => enter(null));
