// The heat map, and the choice between a job's tests and rule settings.
const named = (members) => members.map((member) => data.names[member]).join(" + ");
const amountRow = (className, label, amount) =>
  make("tr", className, make("td", "", ...label), make("td", "number", whole(amount)));
const amounts = (rows) => make("table", "", make("tbody", "", ...rows));

function describe(row, shock, cell) {
  const stack = make("div", "stack");
  const layers = data.layers.map(([layer, name], place) => {
    const amount = cell.layers[place];
    if (amount) stack.appendChild(make("i", layer)).style.flex = `${amount} 0 2px`;
    return amountRow(amount ? layer : `${layer} muted`, [make("i", "key"), name], amount);
  });
  layers.push(amountRow("", [make("b", "", "Needed beyond margins")], cell.fundNeeded));
  if (cell.recovered) layers.push(amountRow("", ["Recovered from securities"], cell.recovered));
  const losses = cell.losses.map(([member, loss]) => amountRow("", [data.names[member]], loss));
  const some = cell.losers > losses.length ? `: the largest ${losses.length} of ${cell.losers}` : "";
  byId("detail").replaceChildren(
    make("h3", "", named(row.defaulters)),
    make("small", "", `Shock ${shock.name} · case ${cell.number} · ${cell.label} short`),
    cell.contagion.length ? make("p", "problem", `Then in default: ${named(cell.contagion)}`) : "",
    stack,
    amounts(layers),
    losses.length ? make("h4", "", `Other members' losses${some}`) : "",
    amounts(losses),
    make("h4", "", "To write it out as a scenario"),
    make("code", "", `vnclear stress DIR --case ${cell.number}`),
  );
}

function drawCell(row, shock, cell) {
  if (!cell) return make("td", "");
  const deepest = data.layers[cell.layers.findLastIndex(Boolean)];
  const button = make("button", deepest?.[0] ?? "nothing", cell.label);
  button.title = deepest?.[1] ?? "Nothing to pay";
  button.classList.toggle("spread", cell.contagion.length > 0);
  button.dataset.case = cell.number;
  button.onclick = () => {
    byId("map").querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
    button.setAttribute("aria-pressed", true);
    describe(row, shock, cell);
  };
  return make("td", "", button);
}

function drawMap() {
  const { shocks = [], rows = [], worst, counts } = data.maps[byId("view")?.value ?? 0];
  const member = byId("member").value, map = byId("map");
  const shown = rows.filter((row) => !member || row.defaulters.includes(member));
  const heads = shocks.map(({ name, kind, move }) =>
    kind === "given" ? make("th", "", name) : make("th", "", make("small", "", name), move));
  const body = shown.map((row) => make(
    "tr", "",
    make("th", "", make("span", "", named(row.defaulters))),
    ...row.cells.map((cell, place) => drawCell(row, shocks[place], cell)),
  ));
  map.style.setProperty("--rows", rows.length || 1);
  map.replaceChildren(
    make("thead", "", make("tr", "", make("th", ""), ...heads)),
    make("tbody", "", ...body),
  );
  byId("count").value = counts
    ? `${whole(shown.length)} of ${whole(counts.sets)} sets of defaulters, ` +
      `${whole(shocks.length)} of ${whole(counts.shocks)} shocks`
    : "No cases yet";
  byId("detail").replaceChildren();
  const first = map.querySelector(`[data-case="${worst}"]`) ?? map.querySelector("button");
  if (!first) return;
  first.click();
  const cell = first.parentElement, view = map.parentElement;
  view.scrollLeft = cell.offsetLeft + cell.offsetWidth - view.clientWidth;
}

function showView() {
  const view = byId("view")?.value ?? "0";
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = part.dataset.view !== view;
  if (byId("map")) drawMap();
}

byId("view")?.addEventListener("change", showView);
byId("member")?.addEventListener("change", drawMap);
showView();
