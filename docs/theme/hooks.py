"""Adapts the pages, which are written to be read in the repository too, to the built manual."""

import re
from html import escape
from pathlib import Path

import ziamath
from markdown import Extension
from markdown.inlinepatterns import SimpleTagInlineProcessor
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
BORROWED = {
    "index.md": "README.md",
    **{name: name for name in ("CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE")},
}
# An index after a symbol of one letter: I_b, I'_c, N_zz, **e**_p. The name f1_GHz has none.
SYMBOL = r"(?<=(?<!\w)[^\W\d_])|(?<=\*\*\w\*\*)|(?<=ΔF|I'|dT|dω|φ̇|φ̈)|(?<=I'')"
INDEX = rf"(?:{SYMBOL})(_)([A-Za-z0-9]{{1,7}})(?![A-Za-z0-9_])"
# And one with no underscore: φ1, μ0, I2, Ms.
BARE_INDEX = r"(?:(?<=(?<!\w)[α-ωIFTfpr])(?=\d)|(?<=(?<!\w)M)(?=s))()(\w)\b"


class Subscripts(Extension):
    def extendMarkdown(self, md):
        # After code spans and links, and before an underscore can mean emphasis.
        for pattern in (INDEX, BARE_INDEX):
            md.inlinePatterns.register(SimpleTagInlineProcessor(pattern, "sub"), pattern, 65)


def typeset(source, *_, **__):
    """Each line as a picture, so that no script or font has to be fetched."""
    lines = source.split("\\\\\n")
    drawn = "".join(ziamath.Latex(" ".join(line.split()), size=18).svg() for line in lines)
    return f'<div class="equation" role="math" aria-label="{escape(source)}">{drawn}</div>'


def on_config(config):
    ziamath.config.svg2 = False  # Shared glyphs would repeat their ids on a page.
    ziamath.config.precision = 2
    fence = {"name": "math", "class": "equation", "format": typeset}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}
    config.markdown_extensions.append(Subscripts())


def on_files(files, config):
    for name, source in BORROWED.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=re.sub(r"\]\(docs/", "](", text)))


def on_page_content(html, page, **_):
    """A formula that cannot be typeset falls back to a block of code in silence."""
    if page.markdown.count("```math") != html.count('class="equation"'):
        raise ValueError(f"{page.file.src_uri}: an equation could not be typeset.")
