#import "/ui/paper.typ": *
#import "charts.typ": bullet, legend, months
#let data = json(bytes(sys.inputs.data))
#show: paper.with(title: data.title + ": " + data.period, lender: data.head.lender, footer: data.footer)
#set page(header: context if counter(page).get().first() > 1 {
  text(8.5pt, fill: soft)[#data.head.lender #h(1fr) #data.title · #data.period]
})
#set text(10pt)
#show regex("\d{1,2} [A-Z][a-z]{2,8} \d{4}"): box
#show heading.where(level: 2): set text(13.5pt, fill: accent)
#show heading.where(level: 2): set block(above: 22pt, below: 8pt)
#show table.cell.where(y: 0): set text(8pt)

#let small(body) = text(8.3pt, fill: soft, body)

#let cell(it) = if it.kind == "bar" {
  if it.bar != none { bullet(it.bar) }
} else if it.kind == "missing" {
  box(text(fill: soft, style: "italic", it.text))
} else if it.at("tone", default: "") != "" {
  box(text(fill: tones.at(it.tone), weight: if it.tone == "good" { "regular" } else { "bold" }, it.text))
} else { it.text }

#let row-of(row, name) = row.cells.enumerate().map(((index, it)) => {
  let body = if row.style == "total" { strong(cell(it)) } else { cell(it) }
  if index == name and row.style == "indent" { body = pad(left: 10pt, body) }
  if it.beneath != "" { body = [#body \ #text(7.8pt, fill: soft, it.beneath)] }
  table.cell(breakable: it.text.len() > 600, body)
})

#let width-of(it, index, column) = {
  let roomy = it.drawn == () and it.columns.len() < 8
  if column.kind == "bar" { if it.drawn == () { 62mm } else { 28mm } }
  else if column.width > 0 { column.width * 1fr }
  else if index == it.name and column.kind != "date" { 10fr }
  else if column.number and index > 0 and roomy { if it.columns.len() < 6 { 26mm } else { 21mm } }
  else { auto }
}

#let sheet(it) = {
  let unit = if it.in_crore { small[₹ crore] }
  let last = it.columns.len() - 1
  if it.title != "" or unit != none {
    block(sticky: true, above: if it.title == "" { 5pt } else { 15pt }, below: 4pt)[
      #text(10.5pt, weight: "bold", it.title) #h(1fr) #unit
    ]
  }
  if it.rows == () { block(above: 8pt, it.empty) } else {
    set text(9pt)
    set par(leading: 0.48em)
    block(above: if it.title == "" and unit == none { 12pt } else { 4pt }, below: 6pt, table(
      columns: it.columns.enumerate().map(((index, column)) => width-of(it, index, column)),
      inset: (x, _) => (y: 4pt, left: if x == 0 { 0pt } else { 4.5pt }, right: if x == last { 0pt } else { 4.5pt }),
      align: (x, y) => if it.columns.at(x).number { right } else { left } + if y == 0 { bottom } else { horizon },
      table.header(..it.columns.map(column => column.label)),
      ..it.rows.map(row => row-of(row, it.name)).flatten(),
    ))
  }
  if it.drawn != () { block(above: 7pt, small(legend(it.drawn, data.addon_name))) }
  if it.note != "" { block(above: 7pt, small(it.note)) }
}

// What is no taller than `most` is never split between pages.
#let together(most, above, body) = context block(breakable: measure(body, width: 174mm).height > most, above: above, body)

#let named(pairs, y: 4.5pt) = grid(
  columns: (29mm, 1fr), inset: (y: y), stroke: (bottom: 0.4pt + rule),
  ..pairs.map(((name, value)) => (text(weight: "bold", fill: accent, name), value)).flatten(),
)

#let masthead = block(below: 12pt, stroke: (bottom: 1.2pt + accent), inset: (bottom: 9pt), width: 100%)[
  #text(12pt, fill: accent, weight: "bold", data.head.lender)
  #block(above: 9pt, below: 9pt, heading(outlined: false, data.title))
  #text(12pt, data.period) \
  #text(9pt, fill: soft, data.line)
]

#let contents = context {
  let entries = query(heading.where(level: 2)).map(each => link(
    each.location(), small[#each.body #box(width: 1fr, repeat(gap: 2pt)[.]) #each.location().page()],
  ))
  let thirds = entries.chunks(calc.ceil(entries.len() / 3))
  set par(leading: 0.4em)
  grid(columns: (1fr,) * 3, column-gutter: 7mm, align: top, ..thirds.map(each => each.join(linebreak())))
}

#let first-page(it) = {
  masthead
  verdict(it.tone, it.headline, it.detail)
  block(above: 14pt, below: 12pt, grid(
    columns: (1fr,) * it.figures.len(), column-gutter: 10pt,
    ..it.figures.map(((name, value, remark)) => block(stroke: (top: 1pt + ink), inset: (top: 5pt), width: 100%)[
      #small(name) \ #text(13.5pt, weight: "bold", value) \ #small(remark)
    ]),
  ))
  named(it.points.map(((name, lines)) => (name, {
    set par(leading: 0.5em)
    list(marker: text(fill: soft)[–], spacing: 6pt, ..lines)
  })), y: 5.5pt)
  sheet(it.table)
  // The contents give way where the page is full.
  block(height: 1fr, width: 100%, layout(room => if room.height > 20mm { block(height: room.height, align(bottom, contents)) }))
  pagebreak()
}

#if data.summary == none { masthead } else { first-page(data.summary) }

#for part in data.parts {
  let opening = {
    heading(level: 2, part.title)
    if part.lede != "" { block(sticky: true, below: 4pt, text(9.3pt, fill: soft, part.lede)) }
    if part.charts != () {
      block(above: 14pt, below: 14pt, grid(columns: (1fr, 1fr), column-gutter: 9mm, row-gutter: 14pt, ..part.charts.map(months)))
    }
  }
  let sheets = part.tables.map(sheet)
  together(50mm, 23pt, {
    together(50mm, 0pt, opening + sheets.at(0, default: none))
    for each in sheets.slice(calc.min(1, sheets.len())) { together(50mm, 15pt, each) }
  })
}

#together(50mm, 23pt, {
  together(50mm, 0pt, heading(level: 2, "Basis of this report") + text(9pt, named(data.basis + data.stamp, y: 4pt)))
  if data.warnings != () {
    block(sticky: true, above: 15pt, text(10.5pt, weight: "bold")[Warnings about the book])
    text(9pt, list(..data.warnings))
  }
  sheet(data.relied)
})
