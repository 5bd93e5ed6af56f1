"""A drawing as a TikZ picture that needs no TikZ library."""

from qsym.report.diagrams.drawing import Arrow, Drawing, Node

# The text width of LaTeX's article class at 10 points, less a paragraph's indent.
_WIDTH = 325
_HEIGHT = 480
_STYLES = [
    "x=1pt, y=1pt, >=stealth, transform shape",
    r"every node/.style={font=\fontsize{10}{12}\selectfont, inner sep=0pt}",
    "state/.style={draw, fill=blue!6}",
    "rate/.style={fill=white, inner sep=0.8pt}",
    "cut/.style={draw=red!70!black, dashed}",
    "balance/.style={text=red!70!black}",
]


def tikz_picture(drawing: Drawing) -> str:
    low, high = drawing.corners()
    scale = min(1, _WIDTH / (high - low).real, _HEIGHT / (high - low).imag)
    lines = [
        rf"\draw{'[cut]' * x.accent} {' -- '.join(map(_point, x.points))};" for x in drawing.strokes
    ]
    lines += map(_node, drawing.nodes)
    lines += map(_arrow, drawing.arrows)
    lines += [
        rf"\node[rate{', balance' * x.accent}] at {_point(x.at)} {{{x.caption.latex}}};"
        for x in drawing.notes
    ]
    options = ",\n    ".join([f"scale={scale:.3g}", *_STYLES])
    body = "".join(f"  {line}\n" for line in lines)
    return f"\\begin{{tikzpicture}}[{options}]\n{body}\\end{{tikzpicture}}\n"


def _node(node: Node) -> str:
    width, height = node.size.real, node.size.imag
    shape = f"[state, circle, minimum size={width:.1f}pt]"
    if width > height:
        shape = (
            f"[state, rounded corners=6pt, minimum width={width:.1f}pt, "
            f"minimum height={height:.1f}pt]"
        )
    return rf"\node{shape * node.outlined} at {_point(node.at)} {{{node.caption.latex}}};"


def _arrow(arrow: Arrow) -> str:
    start, *others = map(_point, arrow.points)
    curves = "".join(
        " .. controls {} and {} .. {}".format(*others[i : i + 3]) for i in range(0, len(others), 3)
    )
    return rf"\draw{'[->]' * arrow.head} {start}{curves};"


def _point(at: complex) -> str:
    return f"({round(at.real, 1) + 0:g}, {round(at.imag, 1) + 0:g})"
