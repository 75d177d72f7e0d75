#import "/ui/paper.typ": *
#let data = json(bytes(sys.inputs.data))
#show: paper.with(title: data.title, lender: data.lender, footer: data.footer)

#let sheet = [
  = #data.title
  #text(fill: soft, data.subtitle)
  #verdict(data.tone, data.headline)[#data.reason]

  == The proposal
  #facts(data.proposal)

  == Every ceiling it touches
  #text(9pt, fill: soft, data.basis)
  #table(
    columns: (1fr, auto, auto, auto, auto, auto, auto),
    align: (left, right, right, right, right, right, left).map(side => side + horizon),
    table.header[Ceiling][Today][Before][After][Limit][Left][Result],
    ..data.ceilings.map(line => (
      [#line.name \ #text(8pt, fill: soft, line.ceiling)],
      ..line.figures,
      text(fill: tones.at(line.shade), weight: "bold", line.outcome),
    )).flatten(),
  )

  #for (title, notes) in data.notes [
    == #title
    #list(..notes)
  ]

  == What it rests on
  #facts(data.sources)

  #v(6pt)
  #text(8.5pt, fill: soft)[
    This certificate speaks for the moment of the check, and reserves nothing unless a hold is named above. Rules marked
    \[T\] were read in the text, \[S\] come from secondary sources, and \[R\] are a reading where the text is silent.
  ]
]

// A long package is set smaller, so that the certificate stays on one page.
#layout(page => {
  let fitted(factor) = block(width: page.width / factor, sheet)
  let factor = range(100, 30, step: -5).map(n => n / 100).find(n => measure(fitted(n)).height * n <= page.height)
  if factor in (none, 1) { sheet } else { scale(factor * 100%, reflow: true, origin: top + left, fitted(factor)) }
})
