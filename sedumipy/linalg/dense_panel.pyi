# This module has only C functions, which dense_panel.pxd declares.
