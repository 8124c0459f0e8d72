"""The first draft of a site study, for `hkqra site`."""
