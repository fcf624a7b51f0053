// A long table shows its first rows. The rest are data, which a button or a search brings in.
function pageThrough(box) {
  const [query, body, status, more, data] = ["input", "tbody", "[role=status]", "button", "script"]
    .map((selector) => box.querySelector(selector));
  const first = [...body.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  const rows = first.concat(JSON.parse(data.textContent));
  const pattern = body.rows[0];
  let matches = rows;
  let searched;

  function show(count) {
    for (const texts of matches.slice(body.rows.length, count)) {
      const row = body.appendChild(pattern.cloneNode(true));
      texts.forEach((text, column) => {
        const cell = row.cells[column];
        cell.textContent = text;
        if (cell.className !== "number") {
          cell.className = text.length > 40 ? "long" : text.length < 12 ? "short" : "";
        }
      });
    }
    more.hidden = body.rows.length === matches.length;
    const which = matches === rows ? "rows" : "rows that hold that text";
    const part = more.hidden ? "All" : `The first ${counted(body.rows.length)} of`;
    status.textContent = matches.length
      ? `${part} ${counted(matches.length)} ${which}.`
      : "No row holds that text.";
  }

  query.addEventListener("input", () => {
    const wanted = folded(query.value);
    searched ??= rows.map((texts) => folded(texts.join(" ")));
    matches = wanted ? rows.filter((_, row) => searched[row].includes(wanted)) : rows;
    body.replaceChildren();
    show(first.length);
  });
  more.addEventListener("click", () => show(5 * body.rows.length));
}

document.querySelectorAll(".paged").forEach(pageThrough);
