#import "/ui/paper.typ": *
#import "/sanctions/signatures.typ": signatures
#let data = json(bytes(sys.inputs.data))
#show: paper.with(title: "Agenda note for the credit committee", lender: data.lender, footer: data.footer)
#set page(flipped: true, margin: (x: 16mm, top: 20mm, bottom: 17mm))
#set text(9.5pt)
#let small(body) = text(8pt, fill: soft, body)

= Agenda note for the credit committee
#text(fill: soft, data.subtitle)
#verdict(data.tone, data.headline, data.totals)
#if data.warnings != () { text(fill: tones.watch, list(..data.warnings)) }
#block(sticky: true, small[Amounts are in ₹ crore. #data.explanation The other figures are in order.])

#set par(leading: 0.45em)
#let base = box(data.base_name)
#let widths = (8mm, 1fr, 17mm, 39mm, 39mm, 19mm, 19mm, 19mm, 23mm, 24mm)
#let sides = (left, left, right, left, left, right, right, right, left, left)
#let row(..cells) = grid(columns: widths, align: sides, inset: (x: 4pt), ..cells)
#table(
  columns: 1fr, inset: (x: 0pt, y: 5pt),
  table.header(row[No.][Borrower][Amount][Alone][In order][Available \ to sanction][Borrower, \ % of #base][Group, \ % of #base][Reservation][Decision]),
  ..data.lines.map(line => table.cell(breakable: line.remarks.join().len() > 3000, {
    row(
      line.number, strong(line.name), line.amount,
      ..line.outcomes.map(((word, tone)) => text(8.5pt, fill: tones.at(tone), weight: "bold", word)),
      ..line.figures, text(8.5pt, line.reservation), [],
    )
    block(above: 5pt, inset: (left: widths.first() + 4pt, right: widths.last()), text(8.3pt)[
      #text(fill: soft, line.about) \
      #line.remarks.first() #text(fill: tones.watch, line.remarks.slice(1).join(" "))
    ])
  })),
)

#block(breakable: false, above: 16pt, grid(
  columns: (1fr, 1fr), column-gutter: 12mm,
  [== Basis
    #text(9pt, facts(data.rests_on))],
  align(bottom, signatures(("Prepared by", "Risk officer", "Chair of the committee"))),
))
