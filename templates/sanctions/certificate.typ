#import "/ui/paper.typ": *
#import "signatures.typ": signatures
#let data = json(bytes(sys.inputs.data))
#show: paper.with(title: data.title, lender: data.lender, footer: data.footer)

#let sheet = [
  = #data.title
  #text(fill: soft, data.subtitle)
  #verdict(data.tone, data.headline)[#data.reason]

  == The proposal
  #facts(data.proposal)

  == The limits tested
  #text(9pt, fill: soft, data.basis)
  #table(
    columns: (1fr, auto, auto, auto, auto, auto, auto),
    align: (left, right, right, right, right, right, left).map(side => side + horizon),
    table.header[Limit tested][Exposure \ before][Exposure \ after][% of \ #data.base_name][Limit][Headroom \ after][Result],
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

  == Basis
  #facts(data.sources)

  #v(2pt)
  #text(8.5pt, fill: soft)[This certificate shows the position at the time of the check.]
  #signatures(("Credit officer", "Risk officer", "Sanctioning authority"))
]

// A long package is set smaller, so that the certificate stays on one page.
#layout(page => {
  let fitted(factor) = block(width: page.width / factor, sheet)
  let factor = range(100, 30, step: -5).map(n => n / 100).find(n => measure(fitted(n)).height * n <= page.height)
  if factor in (none, 1) { sheet } else { scale(factor * 100%, reflow: true, origin: top + left, fitted(factor)) }
})
