// On a tablet or a phone the detail starts folded, so that the answer is not followed by metres of tables.
"use strict";

function foldDetail() {
  for (const part of document.querySelectorAll("details[data-fold]")) {
    part.open = !matchMedia("(max-width: 70rem)").matches;
    delete part.dataset.fold;
  }
}

document.addEventListener("htmx:afterSettle", foldDetail);
foldDetail();
