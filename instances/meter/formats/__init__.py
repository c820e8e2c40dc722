"""The formats of meter files. A reader gives an Export, or None if the file is not its own."""

from tariffopt.instances.meter.formats import enedis, green_button, nem12, pge, plain, r63, texas

READERS = (
    green_button.read,
    nem12.read,
    r63.read,
    enedis.read_csv,
    enedis.read_sheet,
    pge.read,
    texas.read,
    plain.read,  # which takes every file, or says why not
)
