"""One subcommand a module. They import heavy libraries only when called, so that `--help` is quick."""
