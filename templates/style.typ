#let accent = rgb("#14496f")
#let rule = 0.4pt + rgb("#c8ced6")

#let report(title: "", authors: (), fingerprint: "", body) = {
  set document(title: title, author: authors)
  set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, lang: "en", region: "GB")
  set par(justify: true, leading: 0.6em, spacing: 0.95em)
  set page(paper: "a4", margin: (x: 2.2cm, y: 2.3cm), footer: context if counter(page).get().first() > 1 {
    set text(size: 8.5pt, fill: luma(90))
    [Fingerprint #fingerprint.slice(0, 16) #h(1fr) #counter(page).display("1 of 1", both: true)]
  })
  set heading(numbering: (..n) => if n.pos().len() < 3 { numbering("1.1", ..n) })
  set outline(depth: 2)
  set figure(numbering: none)
  show heading: set text(fill: accent)
  show heading: set par(justify: false)
  show heading.where(level: 1): it => block(above: 1.5em, below: 0.9em, sticky: true, text(size: 19pt, it))
  show heading.where(level: 2): set block(above: 1.4em, below: 0.8em)
  show heading.where(level: 3): it => block(above: 1.2em, below: 0.7em, sticky: true, text(size: 11pt, it.body))
  show outline.entry.where(level: 1): set text(weight: "bold")
  show raw.where(block: true): set text(size: 6.8pt)
  show raw.where(block: true): set par(justify: false)
  show table: set text(size: 9.5pt, ligatures: false, number-width: "tabular", hyphenate: false)
  show table: set par(justify: false)
  show figure.where(kind: table): set block(breakable: true)
  set table(stroke: (x, y) => (bottom: rule), inset: (x: 5pt, y: 3.2pt))
  body
}

#let caption(label, words) = text(size: 9.5pt)[*#label.* #words]

#let picture(label, words, file) = block(breakable: false, above: 1.3em, below: 1.3em, width: 100%, layout(room => {
  let full = image(file, width: room.width, alt: label + ". " + words)
  align(center, if measure(full).height > 19cm { image(file, height: 19cm, alt: label) } else { full })
  v(-0.4em)
  caption(label, words)
}))

// Typst would overprint a table that is too wide, so its columns are dealt into several that fit.
#let data-table(header, rows, numeric) = layout(room => {
  let width(words) = measure(text(size: 9.5pt, weight: "bold", words)).width
  let need = range(header.len()).map(j => {
    let cells = rows.map(row => if numeric.at(j) { (row.at(j),) } else { row.at(j).split(" ") }).flatten()
    calc.max(..(header.at(j).split(" ") + cells.sorted(key: cell => -cell.len()).slice(0, calc.min(3, cells.len()))).map(width)) + 11pt
  })
  let parts = ((0,),)
  for j in range(1, header.len()) {
    if parts.last().len() > 1 and (parts.last() + (j,)).map(k => need.at(k)).sum() > room.width { parts.push((0,)) }
    parts.last().push(j)
  }
  show regex("\S{45,}"): it => it.text.clusters().join(sym.zws)
  for part in parts {
    let spare = calc.max(room.width - part.map(j => need.at(j)).sum(), 0pt)
    // Spare room goes to the columns in proportion to the text that they would otherwise wrap.
    let wish = part.map(j => calc.max(..(rows.map(row => row.at(j)) + (header.at(j),)).map(cell => cell.clusters().len())) * 4.8pt + 11pt)
    let lack = part.zip(wish).map(((j, w)) => calc.max(w - need.at(j), 0pt) * (if numeric.at(j) { 0.4 } else { 1 }) + 4pt)
    table(
      columns: part.zip(lack).map(((j, l)) => (need.at(j) + spare * (l / lack.sum())) / 1pt * 1fr),
      align: (x, y) => (if numeric.at(part.at(x)) { right } else { left }) + (if y == 0 { bottom } else { top }),
      stroke: (x, y) => (bottom: if y == 0 { 0.7pt } else { rule }),
      table.header(..part.map(j => strong(header.at(j)))),
      ..rows.map(row => part.map(j => row.at(j))).flatten(),
    )
  }
})

#let numbered-table(label, words, header, rows, numeric) = block(breakable: rows.len() > 14, above: 1.3em, below: 1.3em, {
  block(sticky: true, below: 0.6em, caption(label, words))
  data-table(header, rows, numeric)
})

#let facts(rows, height: auto) = {
  show regex("\S{70,}"): it => it.text.clusters().join(sym.zws)
  let label(name) = strong(name.replace(regex("\S{18,}"), long => long.text.clusters().join(sym.zws)))
  table(columns: (3.4cm, 1fr), rows: height, ..rows.map(((name, value)) => (label(name), value)).flatten())
}

#let aside(colour, body, breakable: true) = block(width: 100%, stroke: (left: 2.5pt + colour), fill: colour.lighten(93%), inset: (x: 8pt, y: 5pt), spacing: 0.6em, breakable: breakable, body)
#let warning(words) = aside(rgb("#d55e00"), text(size: 9.5pt, words))
#let exercise(body) = block(above: 1.2em, breakable: false, aside(rgb("#0072b2"), body))
#let listing(words, lang: none) = block(width: 100%, fill: luma(246), inset: 6pt, spacing: 0.7em, raw(words, lang: lang, block: true))
