// Small pieces that several parts of the page use.
import { isVietnamese } from "./language.js";
import { Refused } from "./session.js";

// The sandbox's times have no zone, so they are read and written as if they were UTC.
export const parse = (time) => new Date(`${time.slice(0, 10)}T${time.slice(11) || "00:00:00"}Z`);
export const minute = (time) => time.slice(11, 16);

export function shortDay(time) {
  const [weekday, day, month] = parse(time).toUTCString().replace(",", "").split(" "), place = parse(time).getUTCDay();
  return isVietnamese ? `${place ? `T${place + 1}` : "CN"} ${day}/${time.slice(5, 7)}` : `${weekday} ${Number(day)} ${month}`;
}

export const longDay = (time) => shortDay(time) + (isVietnamese ? "/" : " ") + time.slice(0, 4);
export const when = (time) => `${minute(time)} ${shortDay(time)}`;

/** Takes the separators out of 10,000,000, and out of 10.000.000, which cannot be a decimal. */
export const plainNumbers = (text) => text
  .replace(/(?<![\w.,])[1-9]\d{0,2}(,\d{3})+(?!\w|,\d+(?![\w]))/g, (number) => number.replaceAll(",", ""))
  .replace(/(?<![\w.,])[1-9]\d{0,2}(\.\d{3}){2,}(?![\w.])/g, (number) => number.replaceAll(".", ""));

/** Refuses a price such as 1.250, which is 1,250 to a Vietnamese reader and 1.25 to the sandbox. */
export function checkPrice(key, text = "") {
  if (!/^[1-9]\d{0,2}\.\d{3}$/.test(text)) return;
  const decimal = text.endsWith("0") ? Number(text) : `${text}0`;
  throw new Refused(400, `${key}: ${say("{0} could be read in two ways. Write {1} or {2}.", text, text.replace(".", ""), decimal)}`);
}

/** Groups a decimal's digits. It works on the text, since an amount may have more digits than a number can hold. */
export const grouped = (text) => text.replace(/^-?\d+/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ","));

/** Turns `quoted` words into code. */
export const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? make("code", "", part) : part));

export function button(className, label, onclick) {
  return Object.assign(make("button", className, label), { type: "button", onclick });
}

/** Shows how something went in a tone of "good", "warn" or "alarm"; with no tone, hides it. */
export function tell(id, tone, heading, text = "") {
  Object.assign(byId(id), { hidden: !tone, className: `outcome ${tone ?? ""}` });
  byId(id).replaceChildren(make("b", "", heading ?? ""), " ", text);
}

/** Returns the heading and text for an action that failed. `refused` heads one that surely did nothing. */
export function failure(error, refused) {
  if (!error.isInDoubt) return [refused, error.message];
  return [say("It may or may not have been done."), `${error.message}\n${say("Try it again: it will not be done twice.")}`];
}

/** Resolves to whether the user agrees. */
export function ask(question, yes) {
  const dialog = byId("question");
  byId("question-text").textContent = question;
  byId("yes").textContent = yes;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** Shows something long over the page, with any file to download. */
export function showDialog(heading, content, fileName, text) {
  const link = byId("report-download");
  URL.revokeObjectURL(link.href);
  link.hidden = !fileName;
  if (fileName) Object.assign(link, { download: fileName, href: URL.createObjectURL(new Blob([text])) });
  byId("report-name").textContent = heading;
  byId("report-content").replaceChildren(...content);
  byId("report").showModal();
  markWideTables();
}

/** Returns a table as the report's. A heading that starts with > is set flush right, and a cell may be a list. */
export function table(headings, rows) {
  const align = (n) => (headings[n].startsWith(">") ? "number" : "");
  const head = make("tr", "", ...headings.map((heading, n) => make("th", align(n), heading.replace(/^>/, ""))));
  const body = rows.map((cells) => make("tr", "", ...cells.map((cell, n) => make("td", align(n), ...[cell].flat().filter(Boolean)))));
  return make("div", "scroll", make("table", "", make("thead", "", head), make("tbody", "", ...body)));
}

export const small = (text) => make("small", "", text);
export const tag = (tone, text) => make("span", `tag ${tone}`, text);

/** Disables the controls while the work runs, so that a second click cannot repeat it. */
export async function busy(controls, work) {
  const enabled = [...controls].filter((control) => !control.disabled), focused = document.activeElement;
  for (const control of enabled) control.disabled = true;
  try {
    return await work();
  } finally {
    for (const control of enabled) control.disabled = false;
    if (enabled.includes(focused) && document.activeElement === document.body) focused.focus();
  }
}

/** Returns a labelled input, or a list if there are choices. */
export function keyField(name, value, choices = [], label = name.replaceAll("_", " ")) {
  const control = choices.length ? make("select", "", ...choices.map((each) => new Option(each))) : make("input", "");
  Object.assign(control, { name, value, autocomplete: "off", spellcheck: false });
  return make("label", "", make("span", "", label), control);
}

/** Marks the key that an error such as "amount: expected…" names. */
export function markKey(holder, message = "") {
  for (const control of holder.querySelectorAll("[name]")) {
    control.ariaInvalid = message.split(":")[0].split(".").at(-1) === control.name;
  }
}

const drawn = new Map();

/** Tells whether a part's data differs from last time. Redrawing would lose a selection or a click. */
export function changed(part, ...values) {
  const now = JSON.stringify(values), differs = drawn.get(part) !== now;
  drawn.set(part, now);
  return differs;
}

/** Does the work if a part's data differs from last time, and again next time if it fails. */
export async function whenChanged(part, values, work) {
  if (!changed(part, values)) return;
  try {
    await work();
  } catch (error) {
    drawn.delete(part);
    throw error;
  }
}

export const PANELS = ["compose", "inject", "snapshots", "upkeep"];

export function showPanel(chosen) {
  for (const panel of PANELS) {
    byId(panel).hidden = panel !== chosen;
    byId(`tab-${panel}`).ariaSelected = panel === chosen;
  }
}
