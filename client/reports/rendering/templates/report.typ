// The pages of a report. Every word comes from document.json as a string; see layout.py.
#let doc = json("document.json")
#let (colours, tints) = (doc.colours, doc.tints)
#let colour(name) = rgb(colours.at(name))
#let tint(verdict) = rgb(tints.at(verdict))
#let small(body) = text(size: 7.3pt, fill: colour("muted"), body)
#let lab = doc.laboratory

// A word too long for its column may break anywhere.
#let prose(words, longest: 30) = {
  show regex("\\S{" + str(longest) + ",}"): word => word.text.clusters().map(box).join()
  words
}
#let shortened(words, most) = {
  let letters = words.clusters()
  if letters.len() > most { letters.slice(0, most).join() + "…" } else { words }
}
#let banner(words, fill) = block(
  width: 100%, fill: fill, inset: 3.5pt,
  align(center, text(size: 7.5pt, weight: "bold", fill: white, words)),
)
#let banners = ((doc.simulated, colour("violet")), (doc.draft, colour("fail"))).filter(each => each.first() != "")

#set document(title: doc.name, author: lab.name, date: if doc.date != none { datetime(..doc.date) })
#set text(font: ("DejaVu Sans", "NanumGothic"), size: 8.5pt, fill: colour("ink"), lang: "en", ligatures: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 45.6pt, top: 58pt, bottom: 56pt + 9pt * calc.ceil(lab.footer.len() / 90)),
  header: if banners.len() > 0 {
    grid(columns: (1fr,) * banners.len(), gutter: 4pt, ..banners.map(each => banner(..each)))
  },
  footer-descent: 14pt,
  footer: {
    set block(spacing: 5pt)
    line(length: 100%, stroke: 0.5pt + colour("rule"))
    if lab.footer != "" { block(small(prose(lab.footer))) }
    grid(
      columns: (1fr, auto), gutter: 12pt,
      small((doc.name, shortened(lab.name, 40)).filter(each => each != "").join(" · ")),
      small(context [Page #counter(page).display() of #counter(page).final().first()]),
    )
  },
)
#show heading: set text(fill: colour("accent"))
#show heading.where(level: 1): it => block(below: 9pt, text(size: 18pt, it.body))
#show heading.where(level: 2): it => block(
  width: 100%, above: 17pt, below: 8pt, inset: (bottom: 4pt), sticky: true,
  stroke: (bottom: 0.6pt + colour("accent")), text(size: 11pt, it.body),
)

#let facts(it) = block(above: 11pt, below: 11pt, breakable: it.pairs.flatten().join("", default: "").len() > 900, grid(
  columns: (27%, 1fr), column-gutter: 8pt, row-gutter: 5.5pt,
  ..it.pairs.map(((name, value)) => (text(fill: colour("muted"), name), prose(value, longest: 40))).flatten(),
))

// Columns of prose share what the others leave. Without any, all share the page by their lengths.
#let widths(it) = it.lengths.zip(it.wraps).map(((length, wraps)) => {
  if wraps { calc.sqrt(length) * 1fr } else if true in it.wraps { auto } else { (length + 3) * 1fr }
})

#let listing(it) = {
  let (numeric, wraps) = (it.numeric, it.wraps)
  let fills = (none, colour("shade")) + it.rows.map(row => if row.verdict != "pass" { tint(row.verdict) })
  let follows-number(x) = x > 0 and numeric.at(x - 1) and not numeric.at(x)
  let cell(x, words) = if wraps.at(x) { prose(words, longest: 20) } else { words }
  let caption = table.cell(colspan: it.titles.len(), align: left, inset: (x: 0pt, bottom: 5pt), stroke: none, {
    text(size: 8.5pt, weight: "bold", prose(if it.abreast > 1 { shortened(it.caption, 60) } else { it.caption }))
    if it.note != "" { linebreak(); small(it.note) }
  })
  set text(size: 7.2pt)
  set par(leading: 0.47em)
  let rows = table(
    columns: widths(it),
    align: (x, y) => (if numeric.at(x) { right } else { left }) + (if y == 1 { bottom } else { top }),
    inset: (x, y) => (left: if follows-number(x) { 9pt } else { 3.5pt }, right: 3.5pt, y: 3pt),
    stroke: (x, y) => if y > 0 { (bottom: 0.3pt + colour("rule")) },
    fill: (x, y) => fills.at(y),
    table.header(caption, ..it.titles.map(strong)),
    ..it.rows.map(row => row.cells.enumerate().map(((x, words)) => {
      table.cell(breakable: words.len() > 600, cell(x, words))
    })).flatten(),
  )
  let short = it.rows.len() <= 12 and calc.max(..it.lengths) < 200 and it.abreast == 1
  block(above: 11pt, below: 11pt, breakable: not short, if it.abreast > 1 {
    columns(it.abreast, gutter: 14pt, rows)
  } else { rows })
}

#let photograph(it) = block(breakable: false, {
  if it.file == none { rect(width: 100%, stroke: colour("rule"), small("This copy lacks the photograph.")) }
  else { image(it.file, width: 100%, height: 185pt, fit: "contain") }
  align(center, small(prose(it.caption)))
})

#let blocks(all) = for it in all {
  if it.kind == "facts" { facts(it) }
  else if it.kind == "table" { listing(it) }
  else if it.kind == "photographs" { grid(columns: (1fr, 1fr), gutter: 12pt, ..it.images.map(photograph)) }
  else if it.kind == "plot" {
    block(breakable: false, below: 13pt, { image(it.file, width: 100%, alt: it.title); small(it.caption) })
  } else { block(prose(it.text)) }
}

#let part(it, label: "", contents: none) = {
  heading(level: 1, outlined: label != "", bookmarked: true, label + it.title)
  block(below: 11pt, text(fill: colour("muted"), prose(it.reference)))
  if it.verdict != none {
    block(width: 100%, fill: tint(it.verdict), stroke: (left: 4pt + colour(it.verdict)), inset: (x: 12pt, y: 9pt), {
      block(below: 7pt, text(size: 14pt, weight: "bold", fill: colour(it.verdict), upper(it.verdict)))
      show "(k = 2)": box
      prose(it.summary)
    })
  }
  for caution in it.cautions { block(text(size: 8pt, weight: "bold", prose(caution))) }
  blocks(it.front)
  if it.number != "" {
    if contents != none { block(above: 20pt, text(size: 7.8pt, outline(title: none, indent: 0pt, target: contents))) }
    pagebreak(weak: true)
  }
  for (index, section) in it.sections.enumerate(start: 1) {
    heading(level: 2, str(index) + "\u{2002}" + section.title)
    blocks(section.blocks)
  }
}

#if lab.name + lab.address + lab.accreditation != "" or doc.logo != none {
  block(width: 100%, below: 22pt, inset: (bottom: 10pt), stroke: (bottom: 1.2pt + colour("accent")), grid(
    columns: (1fr, auto), gutter: 16pt,
    {
      block(below: 7pt, text(size: 12pt, weight: "bold", fill: colour("accent"), prose(lab.name)))
      block(below: 6pt, prose(lab.address))
      small(prose(lab.accreditation))
    },
    if doc.logo != none { context {
      let size = measure(image(doc.logo))
      image(doc.logo, width: calc.min(170pt, 52pt * (size.width / size.height)))
    } },
  ))
}
#if doc.incomplete { block(below: 14pt, strong("This copy is incomplete: it lacks its photographs or its logo.")) }
#part(doc, contents: heading.where(level: if doc.parts.len() > 0 { 1 } else { 2 }))
#for (index, it) in doc.parts.enumerate(start: 1) {
  pagebreak(weak: true)
  part(it, label: "Part " + str(index) + ": ")
}
#block(above: 14pt, width: 100%, align(center, strong("End of " + lower(doc.title) + " " + doc.number)))
