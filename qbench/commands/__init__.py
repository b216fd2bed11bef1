"""The subcommands of `qbench`. Each has a module with a `main(arguments)`, imported only when it is used."""
