// Type-ahead for inputs with data-suggest, as an ARIA combobox.
"use strict";

function makePicker(input) {
  const list = Object.assign(document.createElement("ul"), { id: `${input.id}_options`, className: "suggestions" });
  let active = -1;
  let asking = new AbortController();

  function activate(index) {
    active = index;
    [...list.children].forEach((option, at) => option.setAttribute("aria-selected", at === index));
    const option = list.children[index];
    if (!option) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", option.id);
    option.scrollIntoView({ block: "nearest" });
  }

  function show(results) {
    list.replaceChildren(...results.map((result, index) => {
      const option = Object.assign(document.createElement("li"), { id: `${list.id}_${index}`, role: "option" });
      option.dataset.value = result.value;
      option.append(result.label, Object.assign(document.createElement("small"), { textContent: result.note }));
      return option;
    }));
    list.hidden = !results.length;
    input.setAttribute("aria-expanded", !list.hidden);
    activate(-1);
  }

  function close() {
    asking.abort();
    show([]);
  }

  function take(option) {
    input.value = option.dataset.value;
    close();
  }

  // With data-party, the id of a borrower's field, it lists that borrower's records before anything is typed.
  async function suggest() {
    const party = document.getElementById(input.dataset.party)?.value ?? "";
    asking.abort();
    asking = new AbortController();
    if (!input.value.trim() && !party) return close();
    try {
      const url = new URL(input.dataset.suggest, location);
      url.searchParams.set("q", input.value);
      if (party) url.searchParams.set("party", party);
      show((await (await fetch(url, { signal: asking.signal })).json()).results);
    } catch (error) {
      if (error.name !== "AbortError") close();
    }
  }

  input.addEventListener("input", suggest);
  if (input.dataset.party) input.addEventListener("focus", suggest);
  input.addEventListener("keydown", (event) => {
    const count = list.children.length;
    if (!count) return;
    if (event.key === "ArrowDown") activate((active + 1) % count);
    else if (event.key === "ArrowUp") activate((Math.max(active, 0) + count - 1) % count);
    else if (event.key === "Enter" && active >= 0) take(list.children[active]);
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  });
  input.addEventListener("blur", close);
  list.addEventListener("mousedown", (event) => {
    event.preventDefault();
    if (event.target.closest("li")) take(event.target.closest("li"));
  });

  list.role = "listbox";
  list.ariaLabel = "Suggestions";
  input.role = "combobox";
  input.ariaAutoComplete = "list";
  input.setAttribute("aria-controls", list.id);
  input.after(list);
  close();
}

document.querySelectorAll("input[data-suggest]").forEach(makePicker);
