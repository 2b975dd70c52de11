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
// A heading's second line names a sex, and neighbours with the same first line share it.
#let data-table(header, rows, numeric) = layout(room => {
  // A figure with its interval takes the room of two columns.
  let count = header.len() + rows.at(0, default: ()).zip(numeric).filter(((cell, number)) => number and "(" in cell).len()
  let size = if count > 13 { 7.6pt } else if count > 11 { 8.2pt } else { 9.5pt }
  show table: set text(size: size)
  let width(words) = measure(text(size: size, weight: "bold", words)).width
  let (upper, lower) = (header.map(h => h.split("\n").first()), header.map(h => h.split("\n").slice(1).join(" ")))
  let groups = ()
  for j in range(header.len()) {
    if j > 0 and lower.at(j) != none and upper.at(j) == upper.at(j - 1) { groups.last().push(j) } else { groups.push((j,)) }
  }
  let need = groups.map(group => group.map(j => {
    let cells = rows.map(row => if numeric.at(j) or row.at(j).len() < 17 { (row.at(j),) } else { row.at(j).split(" ") }).flatten()
    let longest = cells.sorted(key: cell => -cell.len()).slice(0, calc.min(3, cells.len()))
    calc.max(..upper.at(j).split(" ").map(word => (width(word) + 3pt) / group.len()), ..(longest + (lower.at(j),)).map(width)) + 8pt
  })).flatten()
  let labels = groups.slice(0, if groups.len() > 2 and not numeric.at(1) and lower.at(1) == none { 2 } else { 1 })
  let parts = (labels,)
  for group in groups.slice(labels.len()) {
    if parts.last().len() > labels.len() and (parts.last() + group).flatten().map(k => need.at(k)).sum() > room.width { parts.push(labels) }
    parts.last().push(group)
  }
  show regex("\S{45,}"): it => it.text.clusters().join(sym.zws)
  for groups in parts {
    let part = groups.flatten()
    let spare = calc.max(room.width - part.map(j => need.at(j)).sum(), 0pt)
    // Spare room goes to the columns in proportion to the text that they would otherwise wrap.
    let wish = groups.map(group => group.map(j => calc.max(upper.at(j).len() / group.len(), ..rows.map(row => row.at(j).clusters().len())) * 4.8pt + 8pt)).flatten()
    let lack = part.zip(wish).map(((j, w)) => calc.max(w - need.at(j), 0pt) * (if numeric.at(j) { 0.4 } else { 1 }) + 4pt)
    let depth = if part.any(j => lower.at(j) != none) { 2 } else { 1 }
    let heads = groups.map(group => if lower.at(group.first()) == none {
      table.cell(rowspan: depth, strong(upper.at(group.first())))
    } else {
      table.cell(colspan: group.len(), align: center + bottom, stroke: none, inset: (left: 9pt, right: 2pt, top: 3.2pt, bottom: 0pt),
        block(width: 100%, stroke: (bottom: 0.5pt), inset: (bottom: 3pt), strong(upper.at(group.first()))))
    })
    // An unseen column ties the first four rows together, and the last four, so that a break strands none.
    let ties = if rows.len() > 8 { (4,) + (0,) * 3 + (1,) * (rows.len() - 8) + (4,) + (0,) * 3 } else { (1,) * rows.len() }
    table(
      columns: part.zip(lack).map(((j, l)) => (need.at(j) + spare * (l / lack.sum())) / 1pt * 1fr) + (0pt,),
      align: (x, y) => (if numeric.at(part.at(x, default: 0)) { right } else { left }) + (if y < depth { bottom } else { top }),
      inset: (x: 4pt, y: 3.2pt),
      table.header(..heads, table.cell(rowspan: depth)[], ..part.filter(j => lower.at(j) != none).map(j => lower.at(j)), table.hline(stroke: 0.7pt)),
      ..rows.zip(ties).map(((row, tie)) => part.map(j => row.at(j)) + if tie > 0 { (table.cell(rowspan: tie, breakable: false)[],) }).flatten(),
    )
  }
})

#let numbered-table(label, words, header, rows, numeric) = block(breakable: rows.len() > 8, above: 1.3em, below: 1.3em, {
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
