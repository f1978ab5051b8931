"""Prints a 1280x720 GTK render node: cards with gradients, rounded clips, shadows, text, paths, blurs and masks."""
import colorsys


def colour(hue: float, value: float = 0.9) -> str:
    return "rgb({},{},{})".format(*(int(255 * c) for c in colorsys.hsv_to_rgb(hue % 1, 0.7, value)))


def card(i: int) -> str:
    stops = f"stops: 0 {colour(i / 13)}, 0.5 {colour(i / 13 + 0.2, 0.5)}, 1 {colour(i / 13 + 0.4)};"
    fill = [f"linear-gradient {{ bounds: 0 0 136 120; start: 0 0; end: 136 120; {stops} }}",
            f"radial-gradient {{ bounds: 0 0 136 120; center: 68 60; hradius: 80; vradius: 60; {stops} }}",
            f"conic-gradient {{ bounds: 0 0 136 120; center: 68 60; {stops} }}"][i % 3]
    lines = "".join(f'text {{ font: "DejaVu Sans 13px"; glyphs: "Card {i}, line {n}"; offset: 10 {20 + 16 * n}; '
                    "color: white; }" for n in range(3))
    wave = 'stroke { path: "M 10 100 C 40 40, 80 150, 126 80"; line-width: 5; child: color { bounds: 0 0 136 120; ' \
           "color: black; } }"
    body = f"container {{ {fill} {lines} {wave} }}"
    body = [body,
            f"blur {{ blur: 6; child: {body} }}",
            f"opacity {{ opacity: 0.6; child: {body} }}",
            f"blend {{ mode: multiply; top: {body} bottom: {fill} }}",
            f"mask {{ mode: luminance; source: {body} mask: {fill} }}"][i % 5]
    outline = "0 0 136 120 / 14"
    return f"""transform {{
  transform: translate({12 + i % 8 * 160}, {12 + i // 8 * 144}){" rotate(3)" if i % 7 == 3 else ""};
  child: container {{
    outset-shadow {{ outline: {outline}; blur: 10; dy: 3; color: rgba(0,0,0,0.6); }}
    rounded-clip {{ clip: {outline}; child: {body} }}
    border {{ outline: {outline}; widths: 2; colors: {colour(i / 13, 0.3)}; }}
  }}
}}"""


print("clip { clip: 0 0 1280 720; child: container { color { bounds: 0 0 1280 720; color: rgb(235,235,240); }")
print(*map(card, range(40)), "} }", sep="\n")
