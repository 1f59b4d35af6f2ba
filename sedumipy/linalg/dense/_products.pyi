# This module has only C functions, which _products.pxd declares.
