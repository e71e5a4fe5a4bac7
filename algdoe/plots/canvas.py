"""What all plots share."""

from collections.abc import Sequence
from typing import Any

# From the palette of Okabe and Ito, which readers with any colour vision can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000")


def plain(text: Any, room: int = 30) -> str:
    """A user's text, kept from being read as mathematics. Each factor of a long effect loses its middle."""
    parts = str(text).split(":")
    half = max(8, room // len(parts)) // 2
    if len(str(text)) > room:
        parts = [x if len(x) <= 2 * half else f"{x[:half]}\N{HORIZONTAL ELLIPSIS}{x[1 - half :]}" for x in parts]
    return ":".join(parts).replace("$", r"\$")


def finish(ax: Any, title: str, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, loc="left", fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)


def whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(integer=True))


def legend(ax: Any, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Beside the axes, where it hides nothing."""
    ax.legend(handles[:20], labels[:20], loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
