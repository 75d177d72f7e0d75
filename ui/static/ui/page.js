// Conveniences only: every page works without them.
"use strict";

function showExact(on) {
  document.body.classList.toggle("exact", on);
  for (const figure of document.querySelectorAll("data[title], .unit")) {
    figure.dataset.rounded ??= figure.textContent;
    const exact = figure.matches(".unit") ? "₹" : figure.matches(".crore") ? figure.title.replace("₹", "") : figure.title;
    figure.textContent = on ? exact : figure.dataset.rounded;
  }
}

function offerExactRupees(button) {
  const apply = () => {
    const on = sessionStorage.getItem("exact") === "yes";
    button.setAttribute("aria-pressed", on);
    showExact(on);
  };
  button.hidden = false;
  button.addEventListener("click", () => {
    sessionStorage.setItem("exact", button.getAttribute("aria-pressed") === "true" ? "no" : "yes");
    apply();
  });
  document.addEventListener("htmx:afterSettle", apply);
  apply();
}

// The date lives in the address, so that two windows can show two dates. Links and searches carry it on.
function carry(name, value) {
  for (const link of document.querySelectorAll("a[href^='/']:not([data-today])")) {
    const url = new URL(link.href);
    if (!url.searchParams.has(name)) url.searchParams.set(name, value);
    link.href = url;
  }
  for (const form of document.querySelectorAll("form:not([method=post], [data-today])")) {
    if (form.elements[name]) continue;
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
}

// After a link to a field, the form's answer would open at that field, with its preview or faults out of sight above.
document.addEventListener("submit", () => {
  if (location.hash.startsWith("#id_")) history.replaceState(history.state, "", location.pathname + location.search);
});

// The server puts the lender in every link. A page opened without one takes it too, so that reloading stays with it.
function keepLender() {
  const lender = document.querySelector(".drop.lender input[name=lender]")?.value;
  const url = new URL(location);
  if (!lender || url.searchParams.has("lender")) return;
  url.searchParams.set("lender", lender);
  history.replaceState(history.state, "", url);
}

function closeDrops(keep) {
  for (const drop of document.querySelectorAll(".drop[open]")) drop.open = drop.contains(keep);
}

document.addEventListener("click", (event) => closeDrops(event.target));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") closeDrops(null);
  if (event.key === "/" && !event.target.matches("input, select, textarea")) {
    event.preventDefault();
    document.getElementById("search")?.focus();
  }
});

// Once the worker has caught up, show its figures, unless that would throw away a form.
document.addEventListener("figures-current", () => {
  if (!document.querySelector("main form[method=post]")) location.reload();
});

if (document.getElementById("exact")) offerExactRupees(document.getElementById("exact"));

function carryDates() {
  const { asOf, knownAt } = document.body.dataset;
  if (asOf) carry("as_of", asOf);
  if (knownAt) carry("known_at", knownAt);
}

document.addEventListener("htmx:afterSettle", carryDates);
carryDates();
keepLender();
