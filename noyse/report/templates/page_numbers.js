// Puts page numbers into the contents before printing, which no browser can yet do from the style sheet.
// A hidden proof is laid out in columns a little shorter than a page. The pages are then made to break where the
// columns did, so the numbers hold though the printer sets the text a little differently.
const BLOCKS = "h1, h2, h3, p, li, img, table, tbody tr";

function numberPages() {
  const report = document.querySelector("main");
  for (const block of report.querySelectorAll(".starts-page")) block.classList.remove("starts-page");
  const proof = document.createElement("div");
  proof.className = "proof";
  proof.append(report.cloneNode(true));
  document.body.append(proof);

  const { left, width } = proof.getBoundingClientRect();
  const pageOf = (box) => 1 + Math.floor((box.left + 1 - left) / width);
  const boxes = [...proof.querySelectorAll(BLOCKS)].map((copy) => [...copy.getClientRects()]);
  proof.remove();

  const pages = new Map();
  let reached = 1;
  report.querySelectorAll(BLOCKS).forEach((block, index) => {
    const first = pageOf(boxes[index][0]);
    if (first > reached) block.classList.add("starts-page");
    // A table is left to its rows. Any other block spans pages only if it is longer than one.
    reached = block.matches("table") ? first : pageOf(boxes[index].at(-1));
    pages.set(block, first);
  });
  for (const slot of report.querySelectorAll("[data-page-of]")) {
    slot.textContent = pages.get(document.getElementById(slot.dataset.pageOf).querySelector("h2, h3"));
  }
  report.classList.add("paged");
}

// A browser without margin rules prints no numbers at the foot of its pages.
if ("CSSMarginRule" in window) addEventListener("beforeprint", numberPages);
