# The module has only C functions: see bowl.pxd.
