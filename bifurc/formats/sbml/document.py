"""Text to a libsbml document that holds one self-contained core model."""

import re
from typing import Any
from xml.parsers import expat

import libsbml

from bifurc import limits
from bifurc.errors import BifurcError, located
from bifurc.formats.importing import unsupported

# libsbml ships no type information.
Element = Any

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
# libsbml's numbers for faults in notes, annotations and ontology terms, none of which bears on the equations.
_HARMLESS = (range(10307, 10311), range(10401, 10405), range(10701, 10720), range(10801, 10806), range(99401, 99408))


def read_document(text: str) -> Element:
    if re.match(r"\s*<(!doctype )?html", text, re.IGNORECASE):
        raise BifurcError("this is a web page, not SBML. Download the model's own file again.")
    # The text is decoded by now, whatever encoding it declares.
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
    _check_xml(text)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    _check_packages(document)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _is_harmless(error):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())[:300]
            with located(f"line {error.getLine()}"):
                raise BifurcError(f"this is not valid SBML ({error.getShortMessage()}). {detail}")
    if document.getModel() is None:
        raise BifurcError("the file holds no SBML model. Export the model again.")
    return document


def _is_harmless(error: Element) -> bool:
    """Whether a fault lies in the model's picture or its notes, as many in published files do."""
    in_picture = error.getPackage() not in ("core", "") or re.search("[Pp]ackage '?(layout|render)", error.getMessage())
    return bool(in_picture) or any(error.getErrorId() in kind for kind in _HARMLESS)


def _check_xml(text: str) -> None:
    """Refuse what would make libsbml open another file or overflow its stack, before libsbml sees it."""
    parser = expat.ParserCreate()
    # libsbml nests the terms of a sum one within the next, so each of them counts as a level.
    depths = [0]

    def start(tag: str, attributes: object) -> None:
        tag = tag.rpartition(":")[2]
        if len(depths) == 1 and tag != "sbml":
            raise BifurcError(f"this is XML of the kind <{tag[:40]}>, not SBML. Export the model as SBML.")
        depths[-1] += tag in ("apply", "ci", "cn", "csymbol")
        depths.append(depths[-1] + 1)
        if depths[-1] > limits.XML_NESTING:
            raise BifurcError(f"the XML is nested over {limits.XML_NESTING:,} deep. Move parts into assignment rules.")

    def doctype(*_: object) -> None:
        raise unsupported("a DOCTYPE", "It could name other files, and none is opened. Remove it.")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    parser.EndElementHandler = lambda _: depths.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        with located(f"line {error.lineno}"):
            cause = expat.ErrorString(error.code)
            raise BifurcError(f"this is not well-formed XML ({cause}). Check that the file is whole.") from None


def _check_packages(document: Element) -> None:
    """Refuse a level 3 package that can change what the equations mean. Layouts and groups cannot."""
    namespaces = document.getNamespaces()
    if namespaces is None or document.getLevel() < 3:
        return
    for uri in map(namespaces.getURI, range(namespaces.getLength())):
        package = re.fullmatch(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+", uri)
        if package and (package[1] == "fbc" or document.getPackageRequired(uri)):
            fix = "Flatten it to core SBML first." if package[1] == "comp" else "Only core SBML is read."
            raise unsupported(f"the SBML package '{package[1]}'", fix)
