"""A drawing as a file, or as compact SVG markup that can stand inside an HTML page."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from paynet.report.style import INK

Draw = Callable[[Axes], object]

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelcolor": INK,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.6,
    "text.color": INK,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "paynet",
}


def draw_figure(draw: Draw, size: tuple[float, float], *targets: Path | io.StringIO) -> None:
    """Draw on new axes of `size` inches, and save to each file, or as SVG to a buffer."""
    # The user's own matplotlib settings must not change the report.
    with matplotlib.style.context(["default", _SETTINGS]):
        layout = ConstrainedLayoutEngine()
        figure = Figure(figsize=size, layout=layout)
        FigureCanvasAgg(figure)
        draw(figure.add_subplot())
        # Laid out once here, or savefig would draw everything twice.
        layout.execute(figure)
        figure.set_layout_engine(None)
        for target in targets:
            if isinstance(target, Path):
                figure.savefig(target, dpi=300)
            else:
                figure.savefig(target, format="svg", dpi=150, transparent=True)


def render_svg(draw: Draw, size: tuple[float, float], prefix: str) -> str:
    """Return the drawing as markup. `prefix` keeps its ids apart from other drawings'."""
    written = io.StringIO()
    with warnings.catch_warnings():
        # Text stays text, so the browser supplies any letter that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        draw_figure(draw, size, written)
    return _compact(written.getvalue(), prefix)


def _compact(document: str, prefix: str) -> str:
    markup = re.sub(r"<(metadata|style)\b.*?</\1>", "", document, flags=re.DOTALL)
    markup = markup[markup.index("<svg") :]
    markup = re.sub(r'<svg [^>]*?(viewBox="[^"]*")[^>]*>', r"<svg \1>", markup, count=1)
    targets = dict.fromkeys(re.findall(r'(?:href="|url\()#([\w-]+)', markup))
    ids = {old: f"{prefix}_{at}" for at, old in enumerate(targets)}

    def tidy(tag: re.Match[str]) -> str:
        text = re.sub(
            r' id="([^"]*)"', lambda m: f' id="{ids[m[1]]}"' if m[1] in ids else "", tag[0]
        )
        text = re.sub(r'(href="|url\()#([\w-]+)', lambda m: f"{m[1]}#{ids[m[2]]}", text)
        text = re.sub(r"font-family: [^;\"]*;? ?", "", text)
        if not text.startswith("<image"):
            text = re.sub(r"(\.\d\d)\d+", r"\1", text)
        return " ".join(text.split())

    return re.sub(r">\s+<", "><", re.sub(r"<[^>]+>", tidy, markup))
