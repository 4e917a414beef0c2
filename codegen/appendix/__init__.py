"""A model's whole derivation as a LaTeX document, with the notation file for its audit."""

from symloss.codegen.appendix.document import Appendix, appendix, is_unedited

__all__ = ["Appendix", "appendix", "is_unedited"]
