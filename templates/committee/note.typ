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
#table(
  columns: (7mm, 1.25fr, 15mm, 23mm, 23mm, 18mm, 17mm, 17mm, 1.6fr, 19mm, 22mm),
  align: (x, y) => if x in (2, 5, 6, 7) { right } else { left } + if y == 0 { bottom } else { top },
  table.header[No.][Borrower][Amount][Alone][In order][Available to sanction][Borrower, % of #data.base_name][Group, % of #data.base_name][Remarks][Reservation][Decision],
  ..data.lines.map(line => (
    line.number,
    [#line.name \ #small(line.about)],
    line.amount,
    ..line.outcomes.map(((word, tone)) => text(8.5pt, fill: tones.at(tone), weight: "bold", word)),
    ..line.figures,
    text(8pt)[#line.remarks.first() #text(fill: tones.watch, line.remarks.slice(1).join(" "))],
    text(8.5pt, line.reservation),
    [],
  ).map(body => table.cell(breakable: line.remarks.join().len() > 1500, body))).flatten(),
)

#block(breakable: false, above: 16pt, grid(
  columns: (1fr, 1fr), column-gutter: 12mm,
  [== Basis
    #text(9pt, facts(data.rests_on))],
  align(bottom, signatures(("Prepared by", "Risk officer", "Chair of the committee"))),
))
