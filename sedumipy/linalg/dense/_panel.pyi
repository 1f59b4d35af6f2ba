# This module has only C functions, which _dense_panel.pxd declares.
