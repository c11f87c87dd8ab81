// The look of every document. All text arrives as JSON strings, which typst never reads as markup.
#let data = json(bytes(sys.inputs.data))
#let (ink, grey, rule) = (rgb("#173a5e"), luma(85), luma(190))
#let tones = (plain: ink, good: rgb("#1b6b3a"), bad: rgb("#b3201b"), warning: rgb("#8a5300"))

// A word too long for a line may break anywhere.
#let long-word = regex("\S{34,}")
#let words(string) = if string.contains(long-word) {
  show long-word: it => it.text.clusters().map(box).join()
  string
} else { string }

#set document(title: data.document_title, author: data.letterhead.slice(0, calc.min(1, data.letterhead.len())))
#set text(font: "Libertinus Serif", size: 10pt, lang: data.language, ligatures: false, number-width: "tabular", overhang: false)
#set par(leading: 0.5em, spacing: 0.7em)
#show heading: set text(size: 11.5pt, weight: "semibold", fill: ink)
#show heading: set block(above: 1.25em, below: 0.6em)
#set page(
  paper: "a4",
  margin: (left: 22mm, right: 18mm, top: 20mm, bottom: 22mm),
  header: context if here().page() > 1 {
    set text(8.5pt, fill: grey)
    grid(columns: (1fr, auto), column-gutter: 1em, words(data.letterhead.at(0, default: "")), data.mark)
  },
  footer: context {
    set text(8.5pt, fill: grey)
    let count = data.page_of.replace("{page}", str(here().page())).replace("{pages}", str(counter(page).final().first()))
    grid(columns: (1fr, auto), inset: (top: 4pt), stroke: (top: 0.4pt + rule), words(data.footer), h(1em) + count)
  },
  background: if data.watermark != "" { image(bytes(data.watermark), format: "svg", width: 100%) },
)

#for (name, content) in data.attachments {
  pdf.attach(name, bytes(content), relationship: "source", mime-type: "application/" + name.split(".").last(), description: name)
}

#if data.letterhead.len() > 0 or data.logo != none {
  grid(
    columns: (1fr, auto), align: horizon, inset: (bottom: 8pt), stroke: (bottom: 0.8pt + ink),
    {
      text(13pt, weight: "semibold", fill: ink, words(data.letterhead.at(0, default: "")))
      for line in data.letterhead.slice(calc.min(1, data.letterhead.len())) { linebreak(); text(9pt, fill: grey, words(line)) }
    },
    if data.logo != none { context {
      let logo = image(data.logo, height: 16mm)
      pad(left: 8mm, if measure(logo).width > 60mm { image(data.logo, width: 60mm) } else { logo })
    } },
  )
  v(2mm)
}
#grid(
  columns: (1fr, auto), column-gutter: 6mm, align: bottom,
  text(21pt, weight: "semibold", fill: ink, words(data.title)), text(12pt, weight: "semibold", data.number),
)
#v(2mm)

// A figure is padded with unseen digits, so that a column's decimal signs line up.
#let cell((string, tone, padding)) = {
  if tone == none { words(string) } else { text(fill: tones.at(tone), weight: "semibold", words(string)) }
  if padding != "" { hide(padding) }
}

#let draw = (
  NewPage: it => pagebreak(weak: true),
  Heading: it => heading(words(it.text)),
  Paragraph: it => {
    let body = par(text(if it.small { 9pt } else { 10pt }, words(it.text)))
    if it.sticky { block(sticky: true, body) } else { body }
  },
  Notice: it => block(
    width: 100%, inset: (x: 9pt, y: 7pt), above: 0.9em, below: 0.9em,
    stroke: (left: 2.5pt + tones.at(it.tone), rest: 0.4pt + tones.at(it.tone)),
    {
      text(weight: "bold", fill: tones.at(it.tone), words(it.lead))
      if it.text != "" { h(0.6em); words(it.text) }
    },
  ),
  Facts: it => text(if it.small { 9pt } else { 10pt }, grid(
    columns: (if it.small { 27mm } else { 44mm }, 1fr), column-gutter: 3mm, row-gutter: if it.small { 0.8em } else { 0.55em },
    ..it.rows.map(((name, value)) => (text(fill: grey, words(name)), words(value))).flatten(),
  )),
  Table: it => block(above: 0.9em, below: 0.9em, breakable: it.rows.len() > 20, {
    set text(if it.headings.len() > 10 { 8pt } else { 9pt })
    table(
      columns: it.columns.map(share => if share == none { auto } else { share * 1fr }),
      align: (x, y) => (if x < it.left { left } else { right }) + (if y == 0 { bottom } else { top }),
      inset: (x: 3.5pt, y: 3.2pt), stroke: none,
      table.hline(stroke: 0.8pt + ink),
      table.header(..it.headings.map(name => text(fill: ink, words(name))), table.hline(stroke: 0.4pt + ink)),
      ..it.rows.map(row => row.map(cell)).flatten(),
      table.hline(stroke: 0.8pt + ink),
    )
  }),
  Listing: it => {
    // A letter is 0.602 em wide.
    set text(font: "DejaVu Sans Mono", size: calc.min(7.5pt, 170mm / (0.61 * it.heading.clusters().len())), kerning: false)
    set par(linebreaks: "simple")
    for lines in it.pages { block(breakable: false, { text(fill: ink, it.heading); linebreak(); lines }) }
  },
  Figure: it => block(breakable: false, width: 100%, above: 1em, below: 1em, context {
    let picture = image.with(bytes(it.svg), format: "svg")
    align(center, if measure(picture(width: 170mm)).height > 190mm { picture(height: 190mm) } else { picture(width: 100%) })
    if it.caption != "" { text(9pt, fill: grey, words(it.caption)) }
  }),
  Signatures: it => block(breakable: false, inset: (top: 12mm), grid(
    columns: (1fr,) * it.rows.len(), column-gutter: 8mm, inset: (top: 4pt), stroke: (top: 0.4pt + grey),
    ..it.rows.map(((role, name)) => { text(9pt, fill: grey, role); linebreak(); words(name) }),
  )),
)
#for it in data.blocks { draw.at(it.kind)(it) }
// The mark of the end takes no room, so that it never stands alone on a page.
#if data.end != "" { place(center, dy: 2.5mm, text(9pt, fill: grey, [— #data.end —])) }
