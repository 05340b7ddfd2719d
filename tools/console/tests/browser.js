// Uses the console in Chromium, as its users do. The program's tests start the venue and run this:
// node browser.js PROGRAM VENUE_FOLDER URL ETI_ADDRESS

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const [program, folder, url, address] = process.argv.slice(2);
const PATIENCE_MS = 60_000;
const MARKUP = "<img src=x onerror=alert(1)>";

const lines = readFileSync(join(folder, "console-passwords.txt"), "utf8").split("\n");
const passwords = Object.fromEntries(lines.map((line) => line.split(/ +/)));
/** What no page may do: fail, break its policy, raise an alert, or ask another host. */
const faults = [];

function trade(quantity, price) {
  for (const [member, side] of Object.entries({ ALPHA: "sell", BETA: "buy" })) {
    const login = ["--login", join(folder, "logins", `${member}.toml`), "--address", address];
    execFileSync(program, ["order", ...login, side, "ONE", `${quantity}`, `${price}`]);
  }
}

async function logIn(browser, name) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  page.setDefaultTimeout(PATIENCE_MS);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push(`an alert: ${dialog.message()}`));
  page.on("request", (it) => it.url().startsWith(url) || faults.push(`asked for ${it.url()}`));
  page.on("console", (message) => {
    const isFault = message.type() === "error" && !message.text().startsWith("Failed to load");
    if (isFault) faults.push(message.text());
  });
  await page.goto(url);
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Password").fill("wrong");
  await page.keyboard.press("Enter");
  await page.getByText("The name or the password is wrong").waitFor();
  await page.getByLabel("Password").fill(passwords[name]);
  await page.keyboard.press("Enter");
  await page.locator("#instruments").waitFor();
  return page;
}

const sees = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

async function watchTrades(page) {
  await sees(page, "#latest", "No trades today");
  trade(111, 100);
  await sees(page, "#latest tr", "111");
  await page.locator("#instruments").getByRole("link", { name: "ONE" }).click();
  trade(222, 101);
  await sees(page, "#trades tr", /101.*222BETAALPHA/);
  await page.locator("#price-chart rect.solid").first().waitFor();
}

async function failToDecide(viewer) {
  await viewer.getByRole("link", { name: "Waiting for a decision" }).click();
  await sees(viewer, "#waiting tr", /ONE.*120/);
  assert.equal(await viewer.locator("main button").count(), 0);
  const status = await viewer.evaluate(async () => {
    const { token } = await (await fetch("/api/login")).json();
    const act = { act: "end-interruption", instrument: "ONE" };
    const body = JSON.stringify({ act, reason: "I can" });
    const headers = { "x-uncross-token": token };
    return (await fetch("/api/act", { method: "POST", headers, body })).status;
  });
  assert.equal(status, 403);
}

async function decide(page) {
  await sees(page, "#phase", "Extended volatility interruption");
  await sees(page, "#curves-chart text", "333 at 120");
  const button = page.getByRole("button", { name: "End interruption: ONE" });
  await button.click();
  await page.getByRole("button", { name: "Confirm" }).click();
  assert.ok(await page.getByLabel("Why").evaluate((field) => field.validity.valueMissing));
  await page.keyboard.press("Escape");

  await button.press("Enter");
  await page.keyboard.type(MARKUP);
  await page.keyboard.press("Enter");
  await sees(page, "#phase", "Continuous");
  await sees(page, "#trades tr", /120.*333/);
}

async function readTextAsText(viewer) {
  await sees(viewer, "#acts tr", `supervisorend-interruption ONE${MARKUP}Done`);
  assert.equal(await viewer.locator("#acts tbody tr").count(), 1);
  assert.equal(await viewer.locator("main img").count(), 0);
  await viewer.keyboard.press("3");
  await viewer.getByRole("cell", { name: "<script>", exact: true }).waitFor();
  assert.equal(await viewer.locator("body script").count(), 0);
}

async function fetchReports(supervisor, viewer) {
  await supervisor.keyboard.press("5");
  await supervisor.getByRole("button", { name: "Make them for today" }).click();
  const link = supervisor.getByRole("link", { name: /^member-ALPHA/ });
  const [download] = await Promise.all([supervisor.waitForEvent("download"), link.click()]);
  assert.match(readFileSync(await download.path(), "utf8"), /,333,120,/);

  await viewer.keyboard.press("5");
  await viewer.getByRole("link", { name: /^bulletin.*html/ }).waitFor();
  assert.equal(await viewer.getByRole("link", { name: /^member-/ }).count(), 0);
  const path = await link.getAttribute("href");
  const status = (page, at) => page.evaluate(async (it) => (await fetch(it)).status, at);
  assert.equal(await status(viewer, path), 403);
  assert.equal(await status(supervisor, path.replace("member-", "transactions-")), 403);
  assert.equal(await status(supervisor, path.replace("member-", "member-%2F..%2F")), 404);
}

async function goStaleAndLeave(page) {
  await page.keyboard.press("4");
  await page.locator("#distribution-chart rect, #percentiles-chart path").first().waitFor();
  await page.context().setOffline(true);
  await sees(page, "#banners", "This page is out of date");
  await page.context().setOffline(false);
  await sees(page, "#state", "Live");
  await page.getByRole("button", { name: "Log out" }).click();
  await page.getByLabel("Password").waitFor();
  assert.equal(await page.evaluate(async () => (await fetch("/api/market")).status), 401);
}

const folders = process.env.PATH.split(delimiter);
const executablePath =
  process.env.UNCROSS_CHROMIUM ?? folders.map((it) => join(it, "chromium")).find(existsSync);
assert.ok(executablePath, "there is no chromium on PATH, and UNCROSS_CHROMIUM is not set");
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
try {
  const [supervisor, viewer] = [await logIn(browser, "supervisor"), await logIn(browser, "viewer")];
  await watchTrades(supervisor);
  trade(333, 120);
  await failToDecide(viewer);
  await decide(supervisor);
  await readTextAsText(viewer);
  await fetchReports(supervisor, viewer);
  await goStaleAndLeave(viewer);
} finally {
  await browser.close();
  assert.deepEqual(faults, []);
}
