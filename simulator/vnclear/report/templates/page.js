// What both reports share. All text goes into the page as text nodes.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const whole = (number) => number.toLocaleString("en");
// By their English: the words of the reader's language. Only the sandbox's console fills this in.
const phrases = new Map();
const say = (text, ...values) => (phrases.get(text) ?? text).replace(/\{(\d)\}/g, (_, place) => values[place]);

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

// Marks each table that is too wide for its card, and labels its cells, so that a page can stack them.
function markWideTables() {
  for (const box of document.querySelectorAll(".scroll")) {
    box.classList.remove("too-wide");
    if (box.scrollWidth <= box.clientWidth + 1) continue;
    box.classList.add("too-wide");
    const headings = [...box.querySelectorAll("thead th")].map((heading) => heading.firstChild?.textContent);
    for (const cell of box.querySelectorAll("td")) {
      cell.dataset.label = headings[cell.cellIndex] ?? "";
      cell.classList.toggle("long", cell.textContent.length > 40);
    }
  }
}
markWideTables();
addEventListener("resize", markWideTables);
document.addEventListener("toggle", markWideTables, true);
