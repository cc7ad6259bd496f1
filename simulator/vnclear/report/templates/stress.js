// The heat map, and the choice between a job's tests and rule settings.
const named = (members) => members.map((member) => data.names[member]).join(" + ");
const amountRow = (className, label, amount) =>
  make("tr", className, make("td", "", ...label), make("td", "number", whole(amount)));
const amounts = (rows) => make("table", "", make("tbody", "", ...rows));

const fallen = (why, members) =>
  members?.length ? make("p", "problem", `${why}: ${named(members)}`) : "";
const paper = (shock) => (shock.printed ? "" : "off-paper");
const currentMap = () => data.maps[byId("view")?.value ?? 0];

function describe(row, shock, cell) {
  const stack = make("div", "stack");
  const layers = currentMap().layers.map(([layer, name], place) => {
    const amount = cell.layers[place];
    if (amount) stack.appendChild(make("i", layer)).style.flex = `${amount} 0 2px`;
    return amountRow(amount ? layer : `${layer} muted`, [make("i", "key"), name], amount);
  });
  layers.push(amountRow("", [make("b", "", "Loss beyond margins")], cell.fundNeeded));
  if (cell.recovered) layers.push(amountRow("", ["Recovered by sales and set-off"], cell.recovered));
  if (cell.finalLoss !== null) {
    layers.push(amountRow("", ["Finally lost (credit)"], cell.finalLoss));
    layers.push(amountRow("", ["Cash needed on one morning (liquidity)"], cell.cashNeeded));
  }
  const losses = [
    ...cell.losses.map(([member, loss]) => [data.names[member], loss]),
    [`${cell.losers - cell.losses.length} other members`, cell.smallerLosses],
    ...cell.coDefaulters.map(([member, loss]) => [`${data.names[member]}, as co-defaulter`, loss]),
    ["Defaulters, for their own defaults", cell.ownFund],
    ["The clearing house", cell.house],
    ["Parties outside the scenario", cell.outsiders],
  ].filter(([, loss]) => loss).map(([party, loss]) => amountRow("", [party], loss));
  byId("detail").replaceChildren(
    make("h3", "", named(row.defaulters)),
    make("small", "", `Shock ${shock.name} · case ${cell.number} · exact draws, in dong`),
    fallen("Also in default", cell.byShock ? [] : cell.contagion),
    fallen("Brought down by the shock itself", cell.byShock),
    fallen("Brought down by another's default", cell.byDefault),
    stack,
    amounts(layers),
    losses.length ? make("h4", "", "Who finally loses, beyond margins") : "",
    amounts(losses),
    make("h4", "", "To write it out as a scenario"),
    make("code", "", `vnclear stress DIR --case ${cell.number}`),
  );
}

function drawCell(row, shock, cell) {
  if (!cell) return make("td", paper(shock));
  const deepest = currentMap().layers[cell.layers.findLastIndex(Boolean)];
  const button = make("button", deepest?.[0] ?? "nothing", cell.label);
  button.title = deepest?.[1] ?? "Nothing to pay";
  button.classList.toggle("spread", (cell.byDefault ?? cell.contagion).length > 0);
  button.classList.toggle("struck", cell.byShock?.length > 0);
  button.dataset.case = cell.number;
  button.onclick = () => {
    byId("map").querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
    button.setAttribute("aria-pressed", true);
    describe(row, shock, cell);
  };
  return make("td", paper(shock), button);
}

function drawMap() {
  const { shocks = [], rows = [], worst, counts } = currentMap();
  const member = byId("member").value, map = byId("map");
  const shown = rows.filter((row) => !member || row.defaulters.includes(member));
  const heads = shocks.map((shock) =>
    make("th", paper(shock), ...(shock.move ? [make("small", "", shock.name), shock.move] : [shock.name])));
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
// On Back, a browser may put the menus as they were after this script has run.
addEventListener("pageshow", showView);
showView();
