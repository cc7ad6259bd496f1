// The page's language. Its own words are written in English, and go through `say` of the report's page.js.
import { COMPOSED, PHRASES } from "./vi.js";

const STORED = "vnclear.language";
const preferred = navigator.languages.map((tag) => tag.slice(0, 2)).find((code) => code === "vi" || code === "en");
export const isVietnamese = (localStorage.getItem(STORED) ?? preferred) === "vi";

/** Translates a fixed phrase that came from the sandbox, if there is a translation. */
export const told = (text) => phrases.get(text) ?? text;

/** Translates what the report's views make of names and counts, such as "3 contracts · Member 001". */
export const named = (text) => (isVietnamese ? COMPOSED.reduce((so, [part, words]) => so.replace(part, words), text) : text);

export function chooseOtherLanguage() {
  localStorage.setItem(STORED, isVietnamese ? "en" : "vi");
  location.reload();
}

if (isVietnamese) {
  for (const [english, vietnamese] of Object.entries(PHRASES)) phrases.set(english, vietnamese);
  document.documentElement.lang = "vi";
  for (const element of document.body.querySelectorAll("*")) {
    for (const node of [...element.childNodes, ...["aria-label", "placeholder"].map((name) => element.getAttributeNode(name))]) {
      const english = node?.nodeValue?.trim();
      if (phrases.has(english)) node.nodeValue = node.nodeValue.replace(english, phrases.get(english));
    }
  }
  byId("translated").textContent = say("The Vietnamese is a language model's translation. Messages and their explanations, reasons for refusals, events, certification cases, benchmarks' flags, the notes on reports and the API's description stay in English. Numbers are written 1,250.5 in both languages.");
}
Object.assign(byId("language"), isVietnamese ? { lang: "en", textContent: "English" } : { lang: "vi", textContent: "Tiếng Việt" });
