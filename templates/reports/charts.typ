// The charts of a report, in the colours of the pages. Positions arrive as percentages.
#import "/ui/paper.typ": *

#let slate = rgb("34485c")
#let fills = (breach: tones.bad, over_policy: rgb("c25e14"), near: rgb("a87a0c"))
#let marks = (
  limit: 1.2pt + ink,
  top: 0.9pt + rgb("1f7f80"),
  policy: (paint: ink, thickness: 0.8pt, dash: (1.4pt, 1.2pt)),
)
#let part-of(text) = float(text.trim("%")) * 1%

#let bullet(bar) = box(width: 100%, height: 7pt, {
  for (width, fill) in ((bar.addon_room, rgb("dfeeed")), (bar.room, rgb("e6e2d6"))) {
    place(left + horizon, rect(width: part-of(width), height: 8pt, fill: fill))
  }
  for each in bar.bars {
    let fill = fills.at(bar.status, default: slate).lighten(if each.kind == "addon" { 45% } else { 0% })
    place(left + horizon, dx: part-of(each.x), rect(width: part-of(each.width), height: if bar.marks == () { 7pt } else { 5pt }, fill: fill))
  }
  for mark in bar.marks {
    place(left + horizon, dx: part-of(mark.x), line(angle: 90deg, length: 11.5pt, stroke: marks.at(mark.kind)))
  }
})

#let legend(drawn, addon) = {
  let swatch(fill) = box(rect(width: 9pt, height: 5pt, fill: fill))
  let mark(kind) = box(baseline: 1.5pt, line(angle: 90deg, length: 8pt, stroke: marks.at(kind)))
  (
    ("near", swatch(fills.near), [Near a limit]),
    ("over_policy", swatch(fills.over_policy), [Over a Board limit]),
    ("breach", swatch(fills.breach), [Breach]),
    ("addon", swatch(slate.lighten(45%)), [Paler part: #addon]),
    ("policy", mark("policy"), [Board limit]),
    ("limit", mark("limit"), [RBI limit]),
    ("top", mark("top"), [With the extra]),
  ).filter(each => each.first() in drawn).map(((_, sign, name)) => box[#sign#h(4pt)#name]).join([#h(8pt) ])
}

#let months(chart) = block(breakable: false, {
  let height = 38mm
  let fills = (earlier: rgb("a9b4bf"), latest: slate, over: tones.bad)
  let count = chart.columns.len()
  [*#chart.title* \ #text(8.5pt, fill: soft, chart.note)]
  v(6pt)
  set text(6.8pt)
  block(width: 100%, height: height, below: 3pt, stroke: (bottom: 0.6pt + ink), {
    for (index, column) in chart.columns.enumerate() {
      let at(body) = place(bottom, dx: index / count * 100%, box(width: 100% / count, align(center, body)))
      at(rect(width: calc.min(0.72, count / 12) * 100%, height: height * float(column.height) / 100, fill: fills.at(column.tone)))
    }
    if chart.line != "" {
      place(top, dy: part-of(chart.line), line(length: 100%, stroke: (paint: ink, thickness: 0.7pt, dash: "dashed")))
    }
    for (index, column) in chart.columns.enumerate() {
      let label = box(fill: white, inset: 1pt, column.text)
      place(bottom, dx: index / count * 100%, dy: -height * float(column.height) / 100 - 1pt, box(width: 100% / count, align(center, label)))
    }
  })
  grid(columns: (1fr,) * count, align: center, ..chart.columns.map(each => text(fill: soft)[#each.label \ #each.year]))
})
