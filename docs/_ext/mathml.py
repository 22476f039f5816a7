"""Mathematics as MathML, made at build time, so that pages need no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

logger = logging.getLogger(__name__)


def mathml(node, display):
    markup = convert(node.astext(), display=display)
    if unknown := re.search(r"\\[A-Za-z]+", markup):
        logger.warning("unknown LaTeX command %s", unknown[0], location=node)
    # Browsers space a slash as they do a plus, and a function's name as they do a letter.
    markup = markup.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')
    return re.sub(r"<mi>(ln|log|exp|sin|cos)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', markup)


def visit_inline(translator, node):
    translator.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def visit_block(translator, node):
    translator.body += [translator.starttag(node, "div", CLASS="math"), mathml(node, "block"), "</div>\n"]
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
