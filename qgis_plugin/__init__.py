"""Landslide risk screening in QGIS's Processing toolbox. `hkqra plugin` zips this folder.

The plugin imports only `qgis` and the standard library of Python 3.8. The engine runs in a process of its own.
"""


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin()
