#set page(paper: "a4", margin: 2.4cm, numbering: "1")
#set text(font: "New Computer Modern", size: 11pt, lang: "$lang$")
#set par(justify: true)
#set smartquote(enabled: false)
#set figure(numbering: none)
#set table(inset: 5pt, stroke: none)
#show table: set par(justify: false)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.9em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): set block(breakable: true)
#show math.equation.where(block: true): it => block(width: 100%, align(center, it))
#show figure: set block(spacing: 1.6em)
#show quote.where(block: true): it => block(
  width: 100%, inset: (left: 10pt, y: 3pt), stroke: (left: 1pt + luma(170)),
  { set block(above: 1.1em, below: 1.1em); it.body },
)
#show raw: set text(size: 9pt)
#let horizontalrule = line(length: 100%, stroke: 0.5pt)
#let divider() = horizontalrule

$if(title)$
#set document(title: [#h(0pt)$title$])
#align(center, text(size: 17pt, weight: "bold")[#h(0pt)$title$])
$endif$
$if(author)$
#align(center)[#h(0pt)$author$]
$endif$

$body$
