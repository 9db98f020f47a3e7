"""Draws times as an SVG dot chart: a row for each document, a mark for each engine, on a logarithmic scale."""

import math
from html import escape

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart; each also has a sign.
MARKS = ("#D55E00●", "#000000◆", "#0072B2■", "#009E73▲", "#CC79A7▼", "#E69F00★", "#56B4E9✚", "#777777✖")
LEFT, WIDTH, TOP, ROW = 110, 620, 80, 28


def draw(title: str, seconds: dict[str, dict[str, float]]) -> str:
    """`seconds` has, for each row, the time of each engine that has one."""
    times = [time for row in seconds.values() for time in row.values()]
    low, high = math.floor(math.log10(min(times))), math.ceil(math.log10(max(times)))
    names = list(dict.fromkeys(name for row in seconds.values() for name in row))
    marks, bottom = dict(zip(names, MARKS, strict=False)), TOP + ROW * len(seconds)

    def x(time: float) -> float:
        return LEFT + WIDTH * (math.log10(time) - low) / max(high - low, 1)

    def text(at: tuple[float, float], content: str, anchor: str, colour: str = "#222") -> str:
        return f'<text x="{at[0]:.0f}" y="{at[1]:.0f}" text-anchor="{anchor}" fill="{colour}">{escape(content)}</text>'

    shapes = [text((10, 20), title, "start")]
    for index, (name, mark) in enumerate(marks.items()):
        at = (LEFT + index % 4 * 160, 44 + index // 4 * 18)
        shapes += [text(at, mark[7:], "middle", mark[:7]), text((at[0] + 10, at[1]), name, "start")]
    for time in (10.0**power for power in range(low, high + 1)):
        shapes.append(f'<path d="M{x(time):.0f} {TOP}V{bottom}" stroke="#ccc"/>')
        shapes.append(text((x(time), bottom + 18), f"{time:g} s", "middle"))
    for index, (label, row) in enumerate(seconds.items()):
        middle = TOP + ROW * (index + 0.5)
        shapes.append(f'<path d="M{LEFT} {middle:.0f}h{WIDTH}" stroke="#eee"/>')
        shapes.append(text((LEFT - 10, middle + 4), label, "end"))
        shapes += [
            text((x(time), middle + 4), marks[name][7:], "middle", marks[name][:7]) for name, time in row.items()
        ]
    size = f'width="{LEFT + WIDTH + 30}" height="{bottom + 30}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, f'<rect {size} fill="#fff"/>', *shapes, "</svg>\n"])
