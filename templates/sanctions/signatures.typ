#import "/ui/paper.typ": *

#let signatures(roles) = block(breakable: false, above: 34pt, grid(
  columns: (1fr,) * roles.len(), column-gutter: 8mm,
  ..roles.map(role => block(width: 100%, stroke: (top: 0.6pt + ink), inset: (top: 4pt))[
    #text(9.5pt, role) \ #text(8pt, fill: soft)[Name, signature and date]
  ]),
))
