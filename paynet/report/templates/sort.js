for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  const body = table.tBodies[0];
  const printed = body.querySelectorAll("tr:not(.unprinted)").length;
  const collator = new Intl.Collator(undefined, { numeric: true });
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const isText = heading.classList.contains("t");
    const entries = [...body.rows].map((row) => {
      const text = row.cells[column].textContent;
      return { row, text, value: parseFloat(text.replace(/[,<>([]/g, "")) };
    });
    // A cell without a number goes last in either direction.
    entries.sort((a, b) => isText
      ? sign * collator.compare(a.text, b.text)
      : isNaN(a.value) - isNaN(b.value) || sign * (a.value - b.value));
    entries.forEach(({ row }, at) => row.classList.toggle("unprinted", at >= printed));
    body.replaceChildren(...entries.map(({ row }) => row));
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }));
}
