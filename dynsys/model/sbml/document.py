"""From text to a libSBML model that holds nothing we would have to ignore."""

import re
import warnings
from typing import Any, NoReturn
from xml.parsers import expat

from dynsys.errors import InputError
from dynsys.expressions.limits import LimitError

#: libSBML recurses on nested elements, and on the operands of a sum, and would overflow its stack.
MAX_XML_DEPTH = 500
MAX_XML_ELEMENTS = 500_000
MAX_OPERANDS = 2_000
#: Complaints about the schema, notes and annotations, which leave the mathematics whole.
_HARMLESS_CATEGORIES = ("units", "SBO", "Modeling practice")
_HARMLESS_ERRORS = {
    *range(10307, 10310),  # metaids and SBO terms
    *range(10401, 10405),  # annotations
    *range(10801, 10806),  # notes
    *(10311, *range(20401, 20423)),  # units
    *(20202, 21102, 21122),  # lists out of order
    *(20203, 21103, 21123),  # empty lists
}
_PRESENTATION = re.compile("layout|render|annotation|notes", re.IGNORECASE)


def open_document(text: str) -> Any:
    """The libSBML document. Its model lives only as long as it does."""
    # The text is decoded already, so its declaration no longer describes it.
    body = re.sub(r"\A\s*<\?xml\s[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)
    _Screen().run(body)
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "reading SBML needs python-libsbml: run pip install python-libsbml, "
            'or pip install ".[sbml]" in a checkout of dynsys'
        ) from None
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    if document.getLevel() == 1:
        raise InputError("SBML Level 1 is not supported; convert it to Level 2 or 3")
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not _is_harmless(error):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
            raise InputError(
                f"line {error.getLine()}: invalid SBML: {error.getShortMessage()}. {detail[:200]}"
            )
    if document.getModel() is None:
        raise InputError("the SBML document holds no model")
    _refuse_unsupported(document.getModel())
    return document


def _is_harmless(error: Any) -> bool:
    if error.getPackage() not in ("", "core") or error.getErrorId() in _HARMLESS_ERRORS:
        return True  # required packages were refused already
    if error.getErrorId() == 10103:  # any breach of the schema
        return _PRESENTATION.search(error.getMessage()) is not None
    return any(word in error.getCategoryAsString() for word in _HARMLESS_CATEGORIES)


def _refuse_unsupported(model: Any) -> None:
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise InputError("algebraic rules are not supported; solve for the variable, in an assignment rule")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise InputError(f"fast reactions are not supported, and {reaction.getId()} is one")
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            raise InputError(f"the reaction {reaction.getId()} has no kinetic law, so its rate is unknown")
    if count := model.getNumConstraints():
        warnings.warn(
            f"the model's {count} SBML constraints change no equation, and are not checked", stacklevel=2
        )


class _Screen:
    """A first pass that refuses what would harm libSBML, before it sees the text."""

    def __init__(self) -> None:
        self._children: list[int] = []
        self._elements = 0

    def run(self, text: str) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            unfinished = self._children and error.lineno >= text.rstrip().count("\n") + 1
            cut = "; the file seems to be truncated" if unfinished else ""
            raise InputError(
                f"line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}{cut}"
            ) from None

    def _doctype(self, *_: object) -> NoReturn:
        raise InputError("it has a DOCTYPE, which SBML never needs; XML entities are not expanded")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._elements:
            self._root(tag.rpartition(" ")[2], attributes)
        self._elements += 1
        if self._children:
            self._children[-1] += 1
        self._children.append(0)
        if len(self._children) > MAX_XML_DEPTH:
            raise LimitError(f"its XML is nested more than {MAX_XML_DEPTH} deep")
        if self._elements > MAX_XML_ELEMENTS:
            raise LimitError(f"it has more than the limit of {MAX_XML_ELEMENTS:,} XML elements")

    def _end(self, tag: str) -> None:
        if self._children.pop() > MAX_OPERANDS and "MathML" in tag:
            raise LimitError(f"one operation has more than the limit of {MAX_OPERANDS:,} operands")

    def _root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            raise InputError(f"it is XML but not SBML: its root element is <{name[:40]}>")
        for key, value in attributes.items():
            if key.endswith(" required") and value.strip() in ("true", "1"):
                package = re.search(r"([^/]*)(?:/version\d+)? ", key)
                raise InputError(
                    f"it requires the SBML package {package[1] if package else key!r}, which is not supported"
                )
