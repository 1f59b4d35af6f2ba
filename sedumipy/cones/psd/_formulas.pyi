# This module has only C functions, which _formulas.pxd declares.
