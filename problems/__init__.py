"""The bundled problems, one file each, in the form of a problem file."""
