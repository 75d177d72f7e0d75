// The house style of every PDF: the pages' colours, and tables ruled like an annual report's.
#let ink = rgb("16222f")
#let soft = rgb("4b5866")
#let rule = rgb("dcd7ca")
#let accent = rgb("0e5a60")
#let tones = (good: rgb("1d6a3c"), watch: rgb("7d5800"), warn: rgb("9c4308"), bad: rgb("a81f24"), plain: soft)

#let paper(title: "", lender: "", footer: "", body) = {
  set document(title: title)
  set page(
    paper: "a4",
    margin: (x: 18mm, top: 22mm, bottom: 20mm),
    header: text(9pt, fill: soft)[#text(fill: accent, weight: "bold")[Headroom] #h(1fr) #lender],
    footer: text(8pt, fill: soft)[#footer #h(1fr) #context counter(page).display("1 of 1", both: true)],
  )
  set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, number-width: "tabular", lang: "en")
  show heading.where(level: 1): set text(21pt)
  show heading.where(level: 2): set text(12pt)
  set table(inset: (x: 4pt, y: 4.5pt), stroke: (_, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.4pt + rule }))
  show table.cell.where(y: 0): set text(8.5pt, fill: soft, weight: "bold")
  body
}

#let verdict(tone, headline, body) = block(
  width: 100%, inset: 11pt, fill: tones.at(tone).lighten(92%), stroke: (left: 3pt + tones.at(tone)),
)[#text(16pt, weight: "bold", fill: tones.at(tone), headline) #v(-6pt) #body]

#let facts(pairs) = grid(
  columns: (2fr, 3fr), inset: (y: 3.5pt), column-gutter: 0pt, stroke: (bottom: 0.4pt + rule),
  ..pairs.map(((name, value)) => (text(fill: soft, name), value)).flatten(),
)
