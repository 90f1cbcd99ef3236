"""The loss of each set of disabled nodes: tables, and engines that fill them on demand."""
