// Echoes an amount in words while it is typed. The server reads it, so the echo is what the form would take.
"use strict";

document.addEventListener("input", async ({ target }) => {
  const box = target.closest(".amount-box");
  if (!box) return;
  const [input, unit, echo] = [box.querySelector("input"), box.querySelector("select"), box.nextElementSibling];
  const url = new URL(box.dataset.echo, location);
  url.search = new URLSearchParams({ text: input.value, unit: unit.value });
  box.asking?.abort();
  box.asking = new AbortController();
  echo.classList.add("stale");
  try {
    const answer = await (await fetch(url, { signal: box.asking.signal })).json();
    echo.textContent = answer.echo;
    unit.value = answer.unit;
  } catch (error) {
    if (error.name === "AbortError") return;
    echo.textContent = "";
  }
  echo.classList.remove("stale");
});
